# The critical cycles model under outages, scenarios and stages. Each condition has its own cycles.
# Includes are named from ampl/, the folder in which AMPL must run.
include cycles.mod;                         # (52)-(61) and (73) in each condition
include conditions/copies.mod;              # the conditions; a preventive dispatch
include conditions/shared_build.mod;        # one plan for all; what is built stays built
