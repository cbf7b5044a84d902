// One report from those of the runners that a suite was split over.
#pragma once

#include "cli/formats/examples.h"
#include "cli/formats/run_report.h"

namespace copyguard {

class MergedReport {
 public:
  void add(RunReport part, const std::string& fileName);
  RunReport finish() &&;

 private:
  void keepUnusedByBoth(const RunReport& part);

  RunReport whole_;
  Examples examples_{whole_.findings};
  bool isEmpty_ = true;
  bool mixesStrictness_ = false;
};

}  // namespace copyguard
