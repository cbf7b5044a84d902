// Reads the event stream of a run while it grows, shows findings as they come, and fills in the report.
#pragma once

#include <fstream>
#include <map>
#include <set>

#include "cli/run_report.h"
#include "cli/suppressions.h"

namespace copyguard {

class EventCollector {
 public:
  // Creates the stream's file, which goes when the collector does.
  EventCollector(RunReport& report, Suppressions& suppressions);
  ~EventCollector();
  EventCollector(const EventCollector&) = delete;
  EventCollector& operator=(const EventCollector&) = delete;

  const std::string& path() const { return path_; }
  bool wasLoaded(const std::string& layer) const { return loaded_.contains(layer); }

  void readNew();
  // Once the program has ended.
  void finish();

 private:
  void handle(const std::string& line);
  void add(Message finding);
  void addUnchecked(std::string text);
  void mergeHeldBack();

  RunReport& report_;
  Suppressions& suppressions_;
  std::string path_;
  std::ifstream stream_;
  std::string partialLine_;
  size_t brokenLines_ = 0;
  std::set<std::string> loaded_;
  std::map<std::string, size_t> shown_;
  std::vector<Message> heldBack_;  // from the Khronos layer, about rules that Copyguard may report too
};

}  // namespace copyguard
