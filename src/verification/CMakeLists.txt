copyguard_add_library(USES results reference)
