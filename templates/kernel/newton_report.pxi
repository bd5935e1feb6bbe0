# Writing out what the Newton sweep found.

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
    accuracy.cost_error += absolute(cost.value - n.cost)  # what rounding the kinks changed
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
