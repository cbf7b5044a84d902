copyguard_add_library(USES system text rules)
