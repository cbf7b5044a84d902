copyguard_add_library(USES base/suppressions cli/common)
