# Where a control starts. If one start gives no finite cost, the next is tried.

cdef enum Start:
    GUESSED
    INSIDE
    OFF
    FAR


cdef double starting_control(double low, double high, int j, Start start) noexcept nogil:
    """A little inside the bounds, since at a bound a state may die out and its gradient explode.

    None starts at 0, and no two alike, or a symmetric model would stay on its saddle.
    """
    cdef double off = fmin(fmax(0, low), high), uneven = 0.02 * (j + 1) / U
    cdef double room = high - off if high - off >= off - low else low - off
    if start == OFF:
        return off
    if start == FAR:
        return off + (0.9 * room if isfinite(room) else 10.0 if room > 0 else -10.0)
    return off + fmin(fmax(room, -2), 2) * (0.1 * uneven if low < off < high else 0.5 - uneven)
