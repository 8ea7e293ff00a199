"""Proximal Newton's method for any smooth model, with lower bounds on nuisance parameters.

A step that fails to lower the objective is damped, not shortened: half of a step that zeroes a
coefficient still pays nearly all of a concave penalty.
"""

from libc.math cimport INFINITY, fabs, isfinite, isnan

from bar_sim._core.arrays cimport (
    Index,
    copied,
    copy,
    data,
    dot,
    floats,
    index_zeros,
    indexes,
    matrix,
    places,
    row_of,
    stop_if_interrupted,
    table,
    zeros,
)
from bar_sim._core.predictor cimport Predictor
from bar_sim._core.profile cimport Point, Profile, point_of
from bar_sim._core.steps cimport FINAL, NO_MINIMUM, Step

DRIFTING = "the estimates keep moving, so one of them may be infinite"
STUCK = "no step lowers the objective"
#: Enough to make a flat direction stay where it is.
cdef double LEAST_DAMPING = 1e-11


cdef class Smooth:
    """A loss with two derivatives."""

    cdef readonly Index n_params

    cdef int expand(self, Point point, const Index[::1] live, Index count) except -1:
        """Fill in the point, for the first `count` of `live`. The other parameters are 0."""
        raise NotImplementedError

    cdef str runaway(self, Point point):
        return ""


cdef class PredictorLoss(Smooth):
    cdef Predictor model
    cdef double[::1] part
    cdef double[:, ::1] gram

    def __cinit__(self, Predictor model not None):
        self.model, self.n_params = model, model.columns.n_columns
        self.part, self.gram = zeros(self.n_params), table(self.n_params, self.n_params)

    cdef int expand(self, Point point, const Index[::1] live, Index count) except -1:
        for k in range(count):
            self.part[k] = point.params[live[k]]
        point.loss = self.model.evaluate(places(live), data(self.part), count)
        self.model.fill_gradient(places(live), count, data(self.part))
        self.model.fill_gram(self.model.local, places(live), 0, count, 1.0, self.gram)
        _spread(point, live, count, self.part, self.gram)
        return 0


cdef class PythonModel(Smooth):
    """`derivatives(params, live)` gives places that include `live`, and the derivatives there."""

    cdef object derivatives, why_infinite

    def __cinit__(self, Index n_params, derivatives, runaway):
        self.n_params, self.derivatives, self.why_infinite = n_params, derivatives, runaway

    cdef int expand(self, Point point, const Index[::1] live, Index count) except -1:
        params = copied(data(point.params), self.n_params)
        own, point.loss, gradient, hessian = self.derivatives(params, live.base[:count])
        count = len(own)
        _spread(
            point,
            indexes(own, self.n_params),
            count,
            floats(gradient, count),
            matrix(hessian, count, count),
        )
        return 0

    cdef str runaway(self, Point point):
        return self.why_infinite(copied(data(point.params), self.n_params))


cdef void _spread(
    Point point,
    const Index[::1] own,
    Index count,
    const double[::1] gradient,
    const double[:, ::1] hessian,
) noexcept:
    for row in range(count):
        point.gradient[own[row]] = gradient[row]
        for column in range(count):
            point.hessian[own[row], own[column]] = hessian[row, column]


cdef class Newton:
    """It estimates the `penalised` and the `unpenalised` parameters, to within `tol`."""

    cdef Smooth model
    cdef const Index[::1] all_penalised, unpenalised
    cdef const double[::1] lower
    cdef double tol
    cdef Index n_params, n_live
    #: Those that a step has not dropped: of the penalised, and of all the parameters.
    cdef Index[::1] penalised, live
    cdef Profile profile
    cdef Point point, trial

    def __cinit__(self, Smooth model not None, penalised, unpenalised, lower, double tol):
        self.model, self.n_params, self.tol = model, model.n_params, tol
        self.all_penalised = indexes(penalised, self.n_params)
        self.unpenalised = indexes(unpenalised, self.n_params)
        self.lower = floats(lower, self.n_params)
        self.penalised, self.live = index_zeros(len(penalised)), index_zeros(self.n_params)
        self.profile = Profile(len(penalised) + len(unpenalised), self.n_params)
        self.trial = Point(self.n_params)

    def minimise(self, start, Step step not None, bint is_separated, why_unbounded):
        """From the parameters, loss, gradient and Hessian in `start`, to those at the end.

        Those are followed by why they are no solution, if so. `why_unbounded` is given the same
        four, where an estimate may be infinite. BAR leaves its zeros' derivatives out of date.
        """
        if step.size != self.penalised.shape[0] or len(start[0]) != self.n_params:
            raise ValueError("the start or the step has other parameters than the model")
        self.point, self.n_live = point_of(start[0], start[1], start[2], start[3]), self.n_params
        for j in range(self.n_params):
            self.live[j] = j
        for k in range(step.size):
            self.penalised[k] = self.all_penalised[k]
        failure = self.iterate(step, is_separated, why_unbounded)
        if step.rejections:  # The next fit must not find an overflow there.
            self.trial = Point(self.n_params)
        return (*self.present(), failure)

    cdef tuple present(self):
        """These are not copied, since the next search makes a point of its own."""
        cdef Point point = self.point
        return point.params.base, point.loss, point.gradient.base, point.hessian.base

    cdef str iterate(self, Step step, bint is_separated, object why_unbounded):
        # Along a path, an estimate on its way to infinity should not grow with every λ.
        cdef double least = 1e-5 if is_separated else LEAST_DAMPING, damping = least
        cdef double last_size = 0.0, size, increase
        cdef bint is_undamped, next_is_tiny, is_stalled
        cdef int status
        cdef str failure
        for _ in range(step.max_iter):
            stop_if_interrupted()
            status, is_undamped = self.propose(step, damping), damping == LEAST_DAMPING
            if status != NO_MINIMUM:
                size = self.largest_change()
                # Undamped steps shrink quadratically, so the last two tell the size of the next.
                next_is_tiny = (
                    is_undamped
                    and size < 1e3 * self.tol
                    and size**3 < self.tol / 100 * last_size**2
                )
                if status == FINAL and (size * (1 + damping) < self.tol or next_is_tiny):
                    self.take_tiny_step()
                    return self.model.runaway(self.point) or self.unbounded(why_unbounded)
                self.model.expand(self.trial, self.live, self.n_live)
                increase = self.loss_increase(size) + step.increase
                if increase <= 1e-10:
                    self.point, self.trial = self.trial, self.point
                    last_size = size if status == FINAL and is_undamped else 0.0
                    damping = damping / 10 if damping > 1e-4 else least
                    # A long or damped step that gains nothing: the sign of an infinite estimate.
                    is_stalled = (
                        status == FINAL
                        and increase > -1e-5
                        and (size > 1e-4 or damping > LEAST_DAMPING)
                    )
                    failure = self.model.runaway(self.point)
                    if is_stalled and not failure:
                        failure = self.unbounded(why_unbounded)
                    if failure:
                        return failure
                    continue
                step.rejections += 1
            damping = max(10 * damping, 1e-2)
            if damping > 1e12:
                return STUCK
        return DRIFTING

    cdef str unbounded(self, object why):
        return "" if why is None else why(*self.present())

    cdef int propose(self, Step step, double damping) except -1:
        """Put the damped approximation's minimum in the trial.

        A parameter that would cross its bound is pinned there, and the rest are solved again.
        """
        cdef Profile profile = self.profile
        cdef Point point = self.point
        cdef Index j, first
        cdef int status
        for k in range(step.size):
            step.old[k] = point.params[self.penalised[k]]
        if step.drop_zeros(places(self.penalised)):
            self.list_live(step.size)
            if step.rejections:  # What is no longer filled in must not stay infinite.
                self.trial = Point(self.n_params)
        cdef double* new = data(self.trial.params)
        copy(new, data(point.params), self.n_params)
        profile.size, profile.n_swept = step.size, 0
        for k in range(step.size):
            profile.order[k] = self.penalised[k]
        cdef Index* swept = places(profile.order) + step.size
        for k in range(self.unpenalised.shape[0]):
            swept[profile.n_swept] = j = self.unpenalised[k]
            profile.n_swept += not (point.params[j] <= self.lower[j] and point.gradient[j] > 0)
        while True:
            if not profile.sweep(point, new, damping):
                return NO_MINIMUM
            status = step.propose(profile)
            if status == NO_MINIMUM:
                return status
            first = self.first_to_its_bound(swept, data(step.new))
            if first < 0:
                break
            new[swept[first]] = self.lower[swept[first]]
            profile.n_swept -= 1
            for k in range(first, profile.n_swept):
                swept[k] = swept[k + 1]
        for k in range(profile.n_swept):
            new[swept[k]] += profile.step_of(k, data(step.new))
        for k in range(step.size):
            new[self.penalised[k]] = step.new[k]
        return status

    cdef Index first_to_its_bound(self, const Index* swept, const double* coef) noexcept:
        cdef Index first = -1
        cdef double least = INFINITY, room, fall
        for k in range(self.profile.n_swept):
            room = self.point.params[swept[k]] - self.lower[swept[k]]
            fall = -self.profile.step_of(k, coef)
            if fall > room and (first < 0 or room / fall < least):
                first, least = k, room / fall
        return first

    cdef void list_live(self, Index n_penalised) noexcept:
        """All the parameters, but for the penalised ones that have been dropped."""
        cdef Index* is_live = places(self.live)
        for j in range(self.n_params):
            is_live[j] = True
        for k in range(self.all_penalised.shape[0]):
            is_live[self.all_penalised[k]] = False
        for k in range(n_penalised):
            is_live[self.penalised[k]] = True
        self.n_live = 0
        for j in range(self.n_params):
            if is_live[j]:
                self.live[self.n_live], self.n_live = j, self.n_live + 1

    cdef double largest_change(self) noexcept:
        cdef double largest = 0.0, change
        for j in range(self.n_params):
            change = fabs(self.trial.params[j] - self.point.params[j]) / (
                1 + fabs(self.trial.params[j])
            )
            largest = INFINITY if isnan(change) else max(largest, change)
        return largest

    cdef void take_tiny_step(self) noexcept:
        """The loss and its gradient follow by the quadratic approximation."""
        cdef Point point = self.point
        cdef double* step = data(self.trial.gradient)
        cdef double change
        for j in range(self.n_params):
            step[j] = self.trial.params[j] - point.params[j]
        for j in range(self.n_params):
            change = dot(row_of(point.hessian, j), step, self.n_params)
            point.loss += (point.gradient[j] + change / 2) * step[j]
            point.params[j], point.gradient[j] = self.trial.params[j], point.gradient[j] + change

    cdef double loss_increase(self, double size) noexcept:
        """Over a short step, trust the gradients: rounding and quadrature blur the loss more."""
        cdef Point old = self.point, new = self.trial
        cdef double increase = new.loss - old.loss, by_gradients = 0.0
        for k in range(self.n_live):
            j = self.live[k]
            by_gradients += (
                (old.gradient[j] + new.gradient[j]) * (new.params[j] - old.params[j]) / 2
            )
        if not isfinite(increase + by_gradients):
            return INFINITY
        if size < 0.02 and fabs(increase - by_gradients) < 1e-4 * self.n_params + size:
            return by_gradients
        return increase
