copyguard_add_library(USES capture/format suppressions report)
