copyguard_add_library(USES suppressions cli/common)
