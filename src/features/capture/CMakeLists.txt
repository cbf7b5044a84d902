copyguard_add_feature(USES base/capture_format base/suppressions tracking)
