copyguard_add_library(USES system rules messages)
