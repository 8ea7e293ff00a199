from bar_sim._core.arrays cimport Index
from bar_sim._core.descent cimport Descent
from bar_sim._core.penalties cimport Penalty


cdef Descent new_descent(Penalty penalty, Index capacity, bint by_blocks)
