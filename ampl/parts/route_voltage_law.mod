# The route model's voltage law. Only a route's first circuit needs the M of the angles across it.
subject to NewVoltageLaw {(c,k) in OPTIONS, s in SIDES: k = 1 or c not in NEW_ROUTES}:
    s * (has_reactance[c] * NewFlow[c,k] - circuits[c,k]
        * susceptance[c] * (Angle[from_bus[c]] - Angle[to_bus[c]] - shift_angle[c]))
    <= circuits[c,k] * abs(susceptance[c]) * (spread[c] + abs(shift_angle[c])) * (1 - Build[c,k]);

# Each further circuit carries what the first does, so its M is only a rating.
subject to LikeFirst {c in NEW_ROUTES, k in 2..option_count[c], s in SIDES}:
    s * (circuits[c,k] * NewFlow[c,1] - NewFlow[c,k])
    <= circuits[c,k] * rating[c,s] * (Build[c,1] - Build[c,k]);

subject to AfterFirst {c in NEW_ROUTES, k in 2..option_count[c]}: Build[c,k] <= Build[c,1];

subject to MostCircuits {c in CORRIDORS: sum {k in 1..option_count[c]} circuits[c,k] > max_new[c]}:
    sum {k in 1..option_count[c]} circuits[c,k] * Build[c,k]
    <= max_new[c] * (if c in NEW_ROUTES then Build[c,1] else 1);
