copyguard_add_library(USES state cli/common)
