# The Newton sweep: an interior-point method for linear controls, constraints and a free final
# time. Each round minimises the merit roughly, then lowers the barrier and stiffens the penalties.

cdef extern from "stdlib.h" nogil:
    char *getenv(const char *)
    double atof(const char *)
cdef extern from "stdio.h" nogil:
    int printf(const char *, ...)
cdef double knob(const char *name, double value) noexcept nogil:
    return atof(getenv(name)) if getenv(name) != NULL else value

cdef enum:
    STEP_LENGTHS = 24   # each is half the last
    MOST_NEWTON_SWEEPS = 500

cdef struct Round:
    double scale        # of the part of the cost that the controls can change
    double softness     # of the penalties: the relative violation that is worth `scale`
    double violation[3] # the largest relative violation in this round and the two before
    double last_regularisation
    Py_ssize_t sweeps


cdef apart reserve_newton(Arena *arena, Newton *n, Py_ssize_t steps) noexcept nogil:
    cdef Py_ssize_t nodes = steps + 1
    n.steps, n.row_count = steps, nodes * PATH_ROWS + NFINAL
    n.s.c = reserve_lanes(arena, SLOTS)
    reserve_grid(arena, &n.grid, steps, True, False)
    reserve_grid(arena, &n.fine, 2 * steps, False, False)
    n.z = <double *>reserve(arena, nodes * Z * sizeof(double))
    n.costates = <double *>reserve(arena, nodes * NX * sizeof(double))
    n.duals = <double *>reserve(arena, nodes * FREE * 2 * sizeof(double))
    n.moves = <double *>reserve(arena, nodes * FREE * sizeof(double))
    n.rows = <Row *>reserve(arena, n.row_count * sizeof(Row))
    n.row_slopes = reserve_lanes(arena, (n.row_count + 1) * BLOCKS)
    n.transitions = reserve_lanes(arena, steps * (NX + 1) * BLOCKS)
    n.hessians = reserve_lanes(arena, nodes * D * BLOCKS)
    n.gains = reserve_lanes(arena, nodes * FREE * BLOCKS)
    n.units = reserve_lanes(arena, D * BLOCKS)
    n.scratch = reserve_lanes(arena, 3 * (D + 1) * BLOCKS)
    n.trial_z = reserve_lanes(arena, nodes * Z)
    n.trial_rows = reserve_lanes(arena, n.row_count + 1)


cdef apart lay_out(Newton *n, Py_ssize_t scenario) noexcept nogil:
    """Load a scenario into every lane, and list its rows."""
    cdef Py_ssize_t r
    cdef int i
    load_group(n.job, &n.s, scenario, scenario)
    lay_times(n.job, &n.s, &n.grid)
    memset(n.z, 0, (n.steps + 1) * Z * sizeof(double))
    memset(n.costates, 0, (n.steps + 1) * NX * sizeof(double))
    memset(n.units, 0, D * BLOCKS * sizeof(lanes))
    for i in range(D):
        numbers(n.units + i * BLOCKS)[i] = 1
    for i in range(NU):
        n.variables[FREE_TIME + i] = Variable(lane_of(n.s.low[i], 0), lane_of(n.s.high[i], 0), 1, 0)
    if FREE_TIME:
        n.variables[0] = Variable(
            n.job.inputs.values[scenario * INPUT_WIDTH + IN_SHORTEST], lane_of(n.s.horizon, 0), 1, 0
        )
        # Given times bring a guess of the final time.
        n.z[NX] = lane_of(n.grid.time[n.steps], 0)
        if n.job.times.values == NULL:
            n.z[NX] = lane_of(sqrt(n.variables[0].low * n.s.horizon), 0)
        for r in range(n.steps + 1):
            n.grid.time[r] = splat(<double>r / n.steps)
    for r in range(n.row_count):
        i = r - (n.row_count - NFINAL)
        if i < 0:
            n.rows[r] = Row(r % max(PATH_ROWS, 1) // 2, False, 1.0 / n.steps, 0, 0, 0, 1, 0, 0)
        else:
            n.rows[r] = Row(NPATH + i, is_equality(i), 1, 0, 0, 0, 1, 0, 0)
    for i in range(CONSTRAINTS):
        n.limits[i] = 1


cdef int start_at(Newton *n, Start start, double margin) except -1 nogil:
    """Put the free variables at a start, strictly inside their bounds, and integrate."""
    cdef Variable *v
    cdef double value, largest
    cdef Py_ssize_t k
    cdef int j
    if start == GUESSED:
        load_controls(n.job, &n.s, &n.grid, splat(1))
    for j in range(FREE):
        v, largest = &n.variables[j], 0
        for k in range(n.steps + 1):
            if j < FREE_TIME:
                value = n.z[NX]
            elif start == GUESSED:
                value = lane_of(n.grid.controls[2 * k * NU + j - FREE_TIME], 0)
            else:
                value = starting_control(v.low, v.high, j - FREE_TIME, start)
            n.z[k * Z + NX + j], largest = value, fmax(largest, fabs(value))
        v.scale = v.high - v.low
        if not 0 < v.scale < INFINITY:
            v.scale = largest if start == GUESSED and largest > 1e-9 else fmax(largest, 1)
        value = margin * v.scale if v.low < v.high else 0
        for k in range(n.steps + 1):
            n.z[k * Z + NX + j] = fmin(fmax(n.z[k * Z + NX + j], v.low + value), v.high - value)
    n.barrier = 1
    return revalue(n)


cdef int measure_scales(Newton *n, Round *round) except -1 nogil:
    """Find the sizes of the cost and of the constraints, so that no unit matters."""
    cdef lanes constants[CONSTRAINTS + 1]
    cdef lanes ends[NFINAL + 1]
    cdef lanes z[Z]
    cdef lanes *transition
    cdef double slope, size
    cdef Py_ssize_t k
    cdef int i, j, at
    linearise(n)
    round.scale = 0
    for k in range(n.steps):
        transition = n.transitions + k * (NX + 1) * BLOCKS
        for at in range(NX, D):
            j = at - NX - (NU if at >= Z else 0)
            size = n.variables[j].scale if n.variables[j].low < n.variables[j].high else 0
            slope = numbers(transition + NX * BLOCKS)[at]
            for i in range(NX):
                slope += n.costates[(k + 1) * NX + i] * numbers(transition + i * BLOCKS)[at]
            round.scale += size * (fabs(slope) + size * fabs(numbers(n.hessians + (k * D + at) * BLOCKS)[at]))
    round.scale = max(1e-3 * fabs(n.cost), round.scale)
    if round.scale == 0:
        round.scale = 1

    limits(n.s.c, constants)
    for i in range(CONSTRAINTS):
        n.limits[i] = fabs(lane_of(constants[i], 0))
    for k in range(n.steps + 1):
        for i in range(Z):
            z[i] = splat(n.z[k * Z + i])
        final_rows(n.s.c, n.grid.time[k], z, ends)
        for i in range(CONSTRAINTS):
            size = n.rows[k * PATH_ROWS + 2 * i].value if i < NPATH else lane_of(ends[i - NPATH], 0)
            if lane_of(constants[i], 0) == 0:
                n.limits[i] = fmax(n.limits[i], fabs(size))
    for i in range(CONSTRAINTS):
        if not 0 < n.limits[i] < INFINITY:
            n.limits[i] = 1
    return 0


cdef int begin_round(Newton *n, Round *round) except -1 nogil:
    cdef Row *row
    cdef Py_ssize_t r
    for r in range(n.row_count):
        row = &n.rows[r]
        row.give = round.softness * n.limits[row.constraint] ** 2 / (round.scale * row.share)
    return revalue(n)


cdef apart centre_multipliers(Newton *n) noexcept nogil:
    """Set each multiplier to what the merit implies at the current controls."""
    cdef Variable *v
    cdef double value
    cdef Py_ssize_t k
    cdef int j
    weigh_rows(n)
    for k in range(n.row_count):
        n.rows[k].multiplier = n.rows[k].force
    for k in range((n.steps + 1) * FREE):
        j = k % FREE
        v, value = &n.variables[j], n.z[k // FREE * Z + NX + j]
        n.duals[2 * k] = n.barrier * share_of(n, j) / (value - v.low)
        n.duals[2 * k + 1] = n.barrier * share_of(n, j) / (v.high - value)


cdef int find_step(Newton *n, Round *round, double least, double *decrease) except -1 nogil:
    """Factorise, with as little added curvature as makes the model convex. 0 if none does."""
    weigh_rows(n)
    n.regularisation = least
    while not factorise(n, decrease):
        if n.regularisation > 0:
            n.regularisation *= 5
        else:
            n.regularisation = round.last_regularisation / 4 or 1e-3 * round.scale
        if not n.regularisation < 1e30 * round.scale:
            return 0
    if n.regularisation > 0:
        round.last_regularisation = n.regularisation
    return isfinite(decrease[0])


cdef int take_step(Newton *n, Round *round, double decrease, double *taken) except -1 nogil:
    """Take the longest step that lowers the merit enough. 0 if there is none."""
    cdef Trial trial
    cdef lanes lengths
    cdef double length = 1, fall, noise = 1e-14 * (fabs(n.merit) + fabs(n.cost))
    cdef int _, lane
    for _ in range(STEP_LENGTHS // LANES):
        for lane in range(LANES):
            set_lane(&lengths, lane, length)
            length *= 0.5
        roll_out(n, lengths, &trial)
        for lane in range(LANES):
            taken[0], fall = lane_of(lengths, lane), n.merit - lane_of(trial.merit, lane)
            # A fall far beyond the promise is RK4 turning unstable, not progress.
            if 1e-4 * taken[0] * decrease - noise <= fall <= 10 * taken[0] * decrease + round.scale:
                update_multipliers(n, taken[0] if knob("DUALFULL", 0) == 0 else 1)
                adopt(n, &trial, lane)
                return 1
    return 0


cdef int minimise(Newton *n, Round *round, double enough) except -1 nogil:
    """Newton steps until the next promises less than `enough`. Returns an Outcome."""
    cdef double decrease, taken, least = 0
    cdef int failures = 0
    while True:
        linearise(n)
        if not find_step(n, round, least, &decrease):
            return NOT_FINITE
        if round.sweeps >= min(n.job.max_sweeps, MOST_NEWTON_SWEEPS):
            return MAX_SWEEPS
        if take_step(n, round, decrease, &taken):
            write_history(n.job, n.s.rows[0], round.sweeps, n.cost, (decrease + n.barrier) / round.scale)
            round.sweeps += 1
            least, failures = 0, 0
            if knob("V", 0):
                printf("%3ld mu %.0e dec %.1e a %.3g reg %.0e cost %.10g\n", round.sweeps, n.barrier / round.scale, decrease / round.scale, taken, n.regularisation / round.scale, n.cost)
        elif failures < 4:
            least, failures = 100 * fmax(n.regularisation, 1e-3 * round.scale), failures + 1
            continue
        else:
            return STALLED
        if n.merit < -1e20 * round.scale:
            return UNBOUNDED
        if decrease <= enough + 1e-13 * fabs(n.merit) and n.regularisation <= 1e3 * n.barrier + 1e-3 * round.scale:
            return CONVERGED


cdef bint calm_ringing(Newton *n) noexcept nogil:
    """Raise the price of change for each control that zigzags, as on a singular arc it would."""
    cdef double earlier, before, change, least
    cdef Py_ssize_t k
    cdef int j
    cdef bint found = False
    for j in range(FREE_TIME, FREE):
        earlier, before, least = 0, 0, knob("RING", 1e-3) * n.variables[j].scale
        for k in range(n.steps):
            change = n.z[(k + 1) * Z + NX + j] - n.z[k * Z + NX + j]
            if earlier * before < 0 and before * change < 0 and fmin(fabs(before), fmin(fabs(earlier), fabs(change))) > least:
                n.variables[j].smoothing *= knob("CALM", 6)
                found = True
                break
            earlier, before = before, change
    return found


cdef int run_rounds(Newton *n, Round *round) except -1 nogil:
    """Returns an Outcome."""
    cdef double final_barrier, penalty, pressure, gap, shrink = knob("SHRINK", 0.1)
    cdef Row *row
    cdef Py_ssize_t r
    cdef int outcome, calmings = 0
    cdef bint last = False
    while True:
        outcome = minimise(n, round, n.barrier * (knob("LASTENOUGH", 0.1) if last else knob("ENOUGH", 1)))
        if outcome != CONVERGED:
            return outcome
        weigh_rows(n)
        round.violation[2], round.violation[1], round.violation[0] = round.violation[1], round.violation[0], 0
        penalty = pressure = 0
        for r in range(n.row_count):
            row = &n.rows[r]
            gap = row.give * (row.force - row.estimate)
            round.violation[0] = fmax(round.violation[0], fabs(gap) / n.limits[row.constraint])
            penalty += gap * row.multiplier
            pressure += fabs(row.multiplier) * n.limits[row.constraint]
            row.estimate = row.multiplier
        if knob("V", 0):
            printf("    violation %.1e penalty %.1e soft %.0e\n", round.violation[0], penalty / round.scale, round.softness)
        if round.violation[0] > fmax(0.98 * round.violation[2], 1e-6) and (
            penalty > 1e4 * (round.scale + fabs(n.cost)) or round.softness < 1e-12
        ):
            return INFEASIBLE
        if calmings < 6 and n.barrier < 1e-3 * round.scale and calm_ringing(n):
            calmings += 1
        elif last and round.violation[0] <= 0.1 * fmin(n.job.tolerance, 1e-6):
            return CONVERGED
        elif round.softness < 1e-16:
            return STALLED
        final_barrier = 1e-2 * n.job.tolerance * fmin(round.scale, fmax(fabs(n.cost), 1e-4 * round.scale))
        final_barrier = fmax(final_barrier, 1e-11 * pressure)
        last = shrink * n.barrier <= 2 * final_barrier
        n.barrier = final_barrier if last else shrink * n.barrier
        if round.violation[0] > 0.1 * fmin(n.job.tolerance, 1e-6):
            round.softness *= knob("SOFTSHRINK", 0.1)
        begin_round(n, round)


cdef int solve_scenario(Newton *n, Round *round, bint continued) except -1 nogil:
    """Returns an Outcome. A `continued` guess is the optimum on a coarser grid."""
    cdef int start = GUESSED if n.job.controls.values != NULL else INSIDE, j
    cdef double barrier = knob("WARM", 1e-4) if continued else knob("COLD", 0.1)
    round[0] = Round(1, barrier * knob("SOFT", 1), [INFINITY, INFINITY, INFINITY], 0, 0)
    while True:
        start_at(n, <Start>start, knob("MARGIN", 1e-3) if continued else 1e-2)
        if isfinite(n.merit):
            break
        if start == FAR:
            return NOT_FINITE
        start += 1
    measure_scales(n, round)
    n.barrier = barrier * round.scale
    for j in range(FREE_TIME, FREE):
        n.variables[j].smoothing = knob("SMOOTH", 0.01) * round.scale / (n.steps * n.variables[j].scale) ** 2
    begin_round(n, round)
    centre_multipliers(n)
    return run_rounds(n, round)


cdef int report_scenario(Newton *n, Round *round, Outcome outcome) except -1 nogil:
    """Integrate the controls as a simulation would, check the grid, and write the result."""
    cdef double *summary = n.job.summaries + n.s.rows[0] * SUMMARY_WIDTH
    cdef double *violation
    cdef double excess
    cdef Accuracy accuracy
    cdef Cost cost
    cdef Row *row
    cdef Py_ssize_t k
    cdef int i
    for k in range(2 * n.steps + 1):
        for i in range(NU):
            n.grid.controls[k * NU + i] = splat(
                0.5 * (n.z[k // 2 * Z + Z_CONTROLS + i] + n.z[(k + 1) // 2 * Z + Z_CONTROLS + i])
            )
    for k in range(n.steps + 1):
        if FREE_TIME:
            n.grid.time[k] *= n.z[NX]
        for i in range(NX):
            n.grid.costates[(4 * k - 1 if k else 4 * n.steps) * NX + i] = splat(n.costates[k * NX + i])
    forward(n.job, &n.s, &n.grid, splat(0), &cost)
    copy_controls(&n.s, &n.grid, &n.fine, splat(1))
    compare_with_finer(n.job, &n.s, &n.grid, &cost, &n.fine, &accuracy)
    accuracy.cost_scale = upper(accuracy.cost_scale, splat(1e-4 * round.scale))
    write_summary(n.job, &n.s, &n.grid, 0, outcome, round.sweeps, &cost, &accuracy)
    write_trajectory(n.job, &n.s, &n.grid, 0, n.grid.controls)
    for k in range(n.row_count):
        row = &n.rows[k]
        summary[OUT_MULTIPLIERS + row.constraint] += row.multiplier
        excess = fabs(row.value) if row.equality else row.value
        if row.constraint < NPATH:
            if excess > -1e-4 * n.limits[row.constraint] and n.job.nodes != NULL:
                n.job.nodes[(n.s.rows[0] * (n.steps + 1) + k // max(PATH_ROWS, 1) + 1) * NODE_WIDTH - 1] = 1
            # A node's two rows lie either side of its own value.
            excess = fmin(excess, n.rows[k ^ 1].value) if k < PATH_ROWS else 0.5 * (excess + n.rows[k ^ 1].value)
        violation = summary + OUT_VIOLATIONS + row.constraint
        if excess > 1e-6 * n.limits[row.constraint]:
            violation[0] = fmax(violation[0], excess)
    return 0


cdef int solve_by_newton(Job *job, Arena *arena, bint continued) except -1 nogil:
    cdef Newton n
    cdef Round round
    cdef Py_ssize_t scenario
    n.job = job
    reserve_newton(arena, &n, job.steps)
    for scenario in range(job.count if arena.memory != NULL else 0):
        lay_out(&n, scenario)
        report_scenario(&n, &round, <Outcome>solve_scenario(&n, &round, continued))
    return 0
