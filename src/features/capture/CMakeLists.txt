copyguard_add_library(USES base/capture_format base/suppressions report)
