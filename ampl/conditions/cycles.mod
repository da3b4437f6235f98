# The critical cycles model under outages, scenarios and stages. Each condition has its own cycles.
include ../cycles.mod;                      # (52)-(61) and (73) in each condition
include copies.mod;                         # the conditions; a preventive dispatch
include shared_build.mod;                   # one plan for all; what is built stays built
