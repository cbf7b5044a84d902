copyguard_add_library(USES base/ranges base/messages)
