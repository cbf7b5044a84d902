copyguard_add_library(USES tracking)
