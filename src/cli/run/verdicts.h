// What `--each` says of one test. docs/ci.md has the table.
#pragma once

#include "cli/formats/run_report.h"

namespace copyguard {

// For a test that has ended, and has its status and counts. `found` is what its processes have reported.
void giveVerdicts(TestResult& test, const RunReport& found, bool wasInterrupted);

}  // namespace copyguard
