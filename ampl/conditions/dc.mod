# The hull model under outages, scenarios and stages.
include ../dc.mod;                          # each condition's flows, angles and states
include copies.mod;                         # the conditions; a preventive dispatch
include shared_states.mod;                  # one plan for all; what is built stays built
