# The disjunctive model under outages, scenarios and stages.
include ../disjunctive.mod;                 # (22)-(32) in each condition
include copies.mod;                         # the conditions; a preventive dispatch
include shared_build.mod;                   # one plan for all; what is built stays built
