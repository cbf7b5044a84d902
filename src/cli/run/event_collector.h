// Reads the event stream of a run while it grows, shows findings as they come, and fills in the report.
#pragma once

#include <fstream>
#include <set>

#include "cli/files.h"
#include "cli/formats/run_report.h"
#include "cli/formats/suppressions.h"
#include "cli/run/console.h"

namespace copyguard {

class EventCollector {
 public:
  // Creates the stream's file, which goes when the collector does.
  EventCollector(RunReport& report, Suppressions& suppressions, Console& console, std::string test = {});

  const std::string& path() const { return file_.path(); }
  const std::set<std::string>& loadedLayers() const { return loaded_; }

  void readNew();
  // Once the program has ended. Returns false, and adds a problem to the report, if findings may be lost.
  bool finish();

 private:
  void handle(const std::string& line);
  void add(Message finding);
  void keep(Message finding);
  void addUnchecked(std::string text);
  void mergeHeldBack();

  RunReport& report_;
  Suppressions& suppressions_;
  Console& console_;
  std::string test_;
  TemporaryFile file_;
  std::ifstream stream_;
  std::string partialLine_;
  size_t brokenLines_ = 0;
  std::set<std::string> loaded_;
  std::vector<Message> heldBack_;  // from the Khronos layer, about rules that Copyguard may report too
};

}  // namespace copyguard
