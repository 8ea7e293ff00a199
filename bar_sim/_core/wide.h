/* A function marked WIDE is compiled twice: for any x86-64, and for one with AVX2 and FMA.
   The loader picks the one that the processor can run. WIDEST adds AVX-512, which pays only in
   long loops of exponentials and logarithms. */
#include <limits.h>

#if defined(__x86_64__) && defined(__GLIBC__) && __GNUC__ >= 12 && !defined(__clang__)
#define WIDE __attribute__((flatten, target_clones("arch=x86-64-v3", "default")))
#define WIDEST \
    __attribute__((flatten, target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#else
#define WIDE
#define WIDEST
#endif

/* Four neighbouring numbers of an array, on which arithmetic works side by side. */
typedef double Four __attribute__((vector_size(32), aligned(8), may_alias));
