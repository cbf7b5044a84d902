copyguard_add_library(USES report)
