// The subcommands that have no folder of their own. Each returns its exit status, and throws Failure if we fail.
#pragma once

#include <string>
#include <vector>

#include "cli/formats/outputs.h"

namespace copyguard {

int convertReports(const std::vector<std::string>& paths, const Outputs& outputs);
int explain(const std::string& name);
int listRules(bool markdown);
int doctor();

}  // namespace copyguard
