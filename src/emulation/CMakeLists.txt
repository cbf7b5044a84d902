copyguard_add_library(USES reference report)
