copyguard_add_library(USES messages)
