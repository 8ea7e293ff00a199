"""The path of a separable penalty on a working set of columns.

Each iteration minimises the penalty plus a quadratic approximation of the loss, in the set's
coefficients alone. The gradient of that approximation is exact, but its Gram matrix is kept from an
earlier point for as long as that is the quicker way: the solution does not depend on it. Once the
set is solved, the columns that violate the KKT conditions are added, and it is solved again.

Everything is on the scale of the objective, loss/n + Σ p(|β_j|).
"""

from libc.math cimport INFINITY, fabs

from bar_sim._core.arrays cimport (
    Index,
    add,
    data,
    fill,
    floats,
    index_zeros,
    norm,
    places,
    stop_if_interrupted,
    table,
)
from bar_sim._core.candidates cimport Candidates
from bar_sim._core.column_descent cimport ColumnDescent
from bar_sim._core.descent cimport Descent
from bar_sim._core.losses cimport Local
from bar_sim._core.predictor cimport Predictor
from bar_sim._core.quadratic cimport new_descent


cpdef enum:
    SOLVED
    UNSOLVED
    FULL


cdef class WorkingSet:
    """It starts at `params`, whose penalised ones are 0, and holds up to `capacity` columns."""

    cdef Candidates candidates
    cdef Predictor model
    cdef Descent descent
    cdef bint by_blocks, is_convex, is_quadratic
    cdef double n
    #: With more members, products with the columns are quicker than with their Gram matrix.
    cdef Index most_in_gram
    #: Each member's place among the candidates, and its column.
    cdef Index size
    cdef Index[::1] members, columns
    #: The present point: the loss there, and by member the coefficient and its gradient.
    cdef double value
    cdef double[::1] coef, gradient
    #: The last λ, how far λ fell to it, and how far each member moved with that.
    cdef double last_lambda, last_fall
    cdef double[::1] last_move
    #: How far the approximation's gradient was out after the last fall of λ; the next is alike.
    cdef double[::1] gradient_error
    #: The derivatives that the Gram matrix was made from, and the steps that its age has cost.
    cdef Local anchor
    cdef Index extra_steps
    cdef double[::1] _expected, _reached

    def __cinit__(
        self, Candidates candidates not None, params, Index capacity, bint by_blocks, bint is_convex
    ):
        self.candidates, self.model, self.n = candidates, candidates.model, candidates.n
        self.by_blocks, self.is_convex = by_blocks, is_convex
        self.is_quadratic, self.anchor = self.model.loss.quadratic, Local(self.model.loss)
        self.most_in_gram = capacity
        if by_blocks and is_convex:
            self.most_in_gram = min(max(self.model.loss.n_rows, 100), capacity)
        self.descent = new_descent(candidates.penalty, self.most_in_gram, by_blocks)
        self.members, self.columns = index_zeros(capacity), index_zeros(capacity)
        self.coef, self.gradient, self.last_move = table(3, capacity)
        self.gradient_error, self._expected, self._reached = table(3, capacity)
        cdef const double[::1] start = floats(params, self.model.columns.n_columns)
        for place in range(candidates.columns.shape[0]):
            if candidates.weights[place] == 0.0:
                if self.size == capacity or candidates.widths[place] != 1:
                    raise ValueError("the parameters without a penalty must be single, and fit")
                self.admit(place)
                self.coef[self.size - 1] = start[candidates.columns[place]]
        self.update_gram()

    def follow(self, lambdas, tols):
        """The parameters at each λ, to within its tolerance, until one is not solved.

        Return those, and how the last one ended.
        """
        cdef const double[::1] grid = floats(lambdas), tol = floats(tols, len(lambdas))
        path = table(grid.shape[0], self.model.columns.n_columns)
        cdef double[:, ::1] rows = path
        cdef int ending
        for step in range(grid.shape[0]):
            ending = self.advance(grid[step], tol[step])
            for k in range(self.size):
                rows[step, self.columns[k]] = self.coef[k]
            if ending != SOLVED:
                return path[: step + 1], ending
        return path, SOLVED

    cdef int advance(self, double lam, double tol) except -1:
        cdef double fall = max(self.last_lambda - lam, 0.0)
        cdef double ratio = min(fall / self.last_fall, 1.0) if self.last_fall else 0.0
        cdef int ending
        self.last_lambda, self.last_fall = lam, fall
        # Columns that are close to entering are added now, which saves a second solve.
        self.add_violators(max(lam - fall / 2, 0.9 * lam))
        while True:
            ending, ratio = self.solve(lam, tol, ratio), -1.0
            if ending != SOLVED:
                break
            if not self.add_violators(lam):
                ending = FULL if self.candidates.n_entering else SOLVED
                break
        add(data(self.last_move), 1.0, data(self.coef), self.size)
        return ending

    cdef int solve(self, double lam, double tol, double ratio) except -1:
        """Solve in the members. The first step expects `ratio` times the last error and move.

        A negative one says that this λ has been solved before, with fewer members.
        """
        cdef Descent descent = self.descent
        cdef Index size = self.size, rejections = 0
        cdef double* trial = data(descent.coef)
        cdef double* residual = data(descent.residual)
        cdef double damping = 0.0, previous = INFINITY, step, predicted, value, rise, rounding
        cdef bint is_fresh = False, settled, is_slow
        for k in range(size):
            descent.lam[k] = lam * self.candidates.weights[self.members[k]]
            self._expected[k] = max(ratio, 0.0) * self.gradient_error[k]
            self.gradient_error[k] *= ratio < 0
        for iteration in range(120):
            stop_if_interrupted()
            settled = self.propose(tol, ratio if iteration == 0 else -1.0, rejections)
            step = predicted = 0.0
            for k in range(size):
                step = max(step, fabs(trial[k] - self.coef[k]))
                predicted += (trial[k] - self.coef[k]) * (self.gradient[k] - residual[k]) / 2
            if self.is_quadratic or (settled and step < tol and iteration and not damping):
                # The approximation is exact, or the step too short to be worth checking.
                for k in range(size):
                    self.coef[k], self.gradient[k] = trial[k], -residual[k]
                self.value += predicted
                if self.is_quadratic:
                    self.model.evaluate(places(self.columns), trial, size)
                return SOLVED if settled else UNSOLVED

            value = self.evaluate(trial, data(self._reached))
            rise = value - self.value + descent.penalty_increase(data(self.coef), trial)
            rounding = 1e-13 * (fabs(self.value) + fabs(self.model.loss.least) / self.n)
            if rise <= rounding + 1e-3 * step * step * (step < 1e-3):
                for k in range(size):
                    self.gradient_error[k] += self._reached[k] + residual[k] + self._expected[k]
                    self.coef[k], self.gradient[k] = trial[k], self._reached[k]
                self.value = value
                # A step that gains nothing for its length: a coefficient is on its way to infinity.
                if is_fresh and not damping and rise > -min(1e-11, 1e-5 * step * step):
                    return SOLVED
                self.extra_steps += iteration >= 1
                is_slow = step > 0.4 * previous and iteration >= 2
                is_fresh = is_slow or damping > 0 or self.extra_steps > self.cost_of_gram()
                previous = INFINITY if is_fresh else step
                damping = damping / 10 if damping > 0.05 else 0.0
            else:
                if is_fresh:
                    damping, rejections = max(10 * damping, 0.1), rejections + 1
                is_fresh, previous = True, INFINITY
            if damping > 1e10:
                break
            fill(data(self._expected), 0.0, size)
            if is_fresh:
                self.update_gram()
                for k in range(size):
                    self.gradient_error[k] = 0.0
                    descent.add_to_diagonal(k, damping * (descent.gram_row(k)[k] + 1e-3))
        self.evaluate(data(self.coef), data(self.gradient))
        return UNSOLVED

    cdef bint propose(self, double tol, double ratio, Index rejections) except -1:
        """Leave the approximation's minimum in the descent. Return whether it was found."""
        cdef Descent descent = self.descent
        cdef double scale = 1e-300, own
        for k in range(self.size):
            descent.coef[k] = self.coef[k]
            descent.residual[k] = -self.gradient[k] - self._expected[k]
            own = descent.gram_row(k)[k] * self.coef[k]
            scale = max(scale, fabs(descent.residual[k]), fabs(own))
        if self.by_blocks and self.is_convex and ratio > 0:
            self.repeat_last_move(ratio)
        if ratio >= 0:
            for k in range(self.size):
                self.last_move[k] = -self.coef[k]  # `advance` adds where it ends.
        # With conjugate gradients, each further digit takes more steps.
        cdef double accuracy = max(tol / 10, 1e-10) if self.by_blocks else 1e-10
        is_slow = self.by_blocks and self.is_convex and accuracy < 1e-8
        cdef Index sweeps = 1000 if self.is_quadratic else 200 if is_slow else 50
        return descent.settle(accuracy * scale, sweeps, 1.5 ** min(rejections, 20))

    cdef void repeat_last_move(self, double ratio) noexcept:
        """In the blocks that it would not take through 0."""
        cdef Descent descent = self.descent
        cdef double* move = data(self.last_move)
        cdef double forward
        for first in range(self.size):
            forward = 0.0
            for j in range(first, first + descent.widths[first]):
                forward += self.coef[j] * (self.coef[j] + ratio * move[j])
            for j in range(first, first + descent.widths[first]):
                move[j] *= ratio * (forward > 0)
        descent.multiply(move, data(self._reached))
        add(data(descent.coef), 1.0, move, self.size)
        add(data(descent.residual), -1.0, data(self._reached), self.size)

    cdef double evaluate(self, const double* coef, double* gradient) except? -1:
        cdef double value = self.model.evaluate(places(self.columns), coef, self.size)
        self.model.fill_gradient(places(self.columns), self.size, gradient)
        for k in range(self.size):
            gradient[k] /= self.n
        return value / self.n

    cdef int update_gram(self) except -1:
        """Make the Gram matrix that of the present point."""
        self.value, self.extra_steps = self.evaluate(data(self.coef), data(self.gradient)), 0
        self.anchor.become(self.model.local)
        self.descent.gram_has_changed()
        return self.extend_gram(0)

    cdef int extend_gram(self, Index first) except -1:
        if self.size > self.most_in_gram:
            self.go_through_columns()
            first = 0
        self.descent.size = self.size
        for k in range(first, self.size):
            self.descent.widths[k] = self.candidates.widths[self.members[k]]
            self.descent.signs[k] = self.candidates.signs[self.members[k]]
        if isinstance(self.descent, ColumnDescent):
            (<ColumnDescent> self.descent).extend(first)
        else:
            self.model.fill_gram(
                self.anchor, places(self.columns), first, self.size, 1 / self.n, self.descent.gram
            )
        if not self.is_quadratic:
            for k in range(first, self.size):  # So that a direction that is flat stays put.
                self.descent.add_to_diagonal(k, 1e-10)
        return 0

    cdef int go_through_columns(self) except -1:
        """Take products through the columns, for the rest of the path."""
        cdef Index capacity = self.members.shape[0]
        band = 2 * self.candidates.widths.base.max() - 1
        columns = self.model, self.anchor, self.columns, 1 / self.n
        self.descent = ColumnDescent(self.candidates.penalty, capacity, band, *columns)
        self.most_in_gram = capacity
        return 0

    cdef double cost_of_gram(self) noexcept:
        """A new one and its factor, in iterations. Dense products run four times as fast."""
        cdef double size = self.size, n_rows = self.model.loss.n_rows
        if not self.is_convex:
            # Which local minimum is reached depends on this, so it must not depend on the storage.
            return 1 + size / 8
        if isinstance(self.descent, ColumnDescent):
            return 0.0
        cdef double stored = self.model.columns.stored(places(self.columns), self.size)
        cdef double by_column = stored / (2 if self.model.columns.is_sparse else 8)
        by_column += 20 * n_rows + size * size / 6
        return 1 + size * by_column / (2 * stored + 40 * n_rows + 4 * size * size + 2e4)

    cdef bint add_violators(self, double lam) except -1:
        """Add the columns that violate the KKT conditions. Return whether any did, and had room."""
        cdef Candidates candidates = self.candidates
        cdef Index before = self.size, capacity = self.members.shape[0], first, width
        candidates.find_entering(lam)
        for _ in range(candidates.n_entering):
            first = candidates.pop_strongest()
            width = candidates.widths[first]
            if self.size == before and before + width > capacity:
                self.drop_zeros()
                before = self.size
            if self.size + width > capacity:
                break
            for place in range(first, first + width):
                self.admit(place)
            # After a large fall of λ many would enter, but few still do once the strongest have.
            if self.size - before >= max(before // 2, 20):
                break
        self.extend_gram(before)
        return self.size > before

    cdef void admit(self, Index place) noexcept:
        cdef Index k = self.size
        self.members[k], self.columns[k] = place, self.candidates.columns[place]
        self.gradient[k] = self.candidates.gradient[place]
        self.coef[k] = self.gradient_error[k] = self.last_move[k] = 0.0
        self.candidates.is_member[place], self.size = True, k + 1

    cdef int drop_zeros(self) except -1:
        cdef Index n_members = self.size, width, place
        cdef bint stays = True
        cdef double coef, move
        self.size = 0
        for k in range(n_members):
            place, coef, move = self.members[k], self.coef[k], self.last_move[k]
            width = self.candidates.widths[place]
            if width:
                stays = norm(&self.coef[k], width) > 0 or self.candidates.weights[place] == 0.0
            self.candidates.release(place)
            if stays:
                self.admit(place)
                self.coef[self.size - 1], self.last_move[self.size - 1] = coef, move
        return self.update_gram()
