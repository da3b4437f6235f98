# The hull model under outages, scenarios and stages.
# Includes are named from ampl/, the folder in which AMPL must run.
include dc.mod;                             # each condition's flows, angles and states
include conditions/copies.mod;              # the conditions; a preventive dispatch
include conditions/shared_states.mod;       # one plan for all; what is built stays built
