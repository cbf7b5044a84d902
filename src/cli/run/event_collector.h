// Reads the event stream of a run while it grows, shows findings as they come, and fills in the report.
#pragma once

#include <fstream>
#include <set>

#include "base/messages/event_stream.h"
#include "base/messages/json.h"
#include "base/suppressions/suppressions.h"
#include "cli/common/files.h"
#include "cli/formats/examples.h"
#include "cli/formats/run_report.h"
#include "cli/run/console.h"
#include "cli/run/ctest_names.h"
#include "cli/run/khronos_duplicates.h"

namespace copyguard {

// What the collectors of one run share.
struct RunContext {
  Suppressions& suppressions;
  Console& console;
  // The stream of the run that this one is inside, which gets every event too; or null.
  const EventStream* outerStream = nullptr;
  const CtestNames* ctestNames = nullptr;
  std::string testName;  // for the findings that have none
};

class EventCollector {
 public:
  // Creates the stream's file, which goes when the collector does. `listedTest` is the line of `--each`.
  EventCollector(RunReport& report, RunContext context, std::string listedTest = {});

  const std::string& path() const { return file_.path(); }
  const std::set<std::string>& loadedLayers() const { return loaded_; }

  // Some of what has come, so that a flood of findings holds up no timeout or signal. Returns whether that was all.
  bool readNew();
  // Once the program has ended. Returns false, and adds a problem to the report, if findings may be lost.
  bool finish();

 private:
  void handle(const std::string& line);
  void noteLoaded(const Json& event);
  std::string testOf(const Message& finding) const;
  void add(Message finding);
  void passOn(Message finding);
  void keep(Message finding);
  void forward(const std::string& line);
  void addUnseenCalls();

  RunReport& report_;
  RunContext context_;
  std::string listedTest_;
  TemporaryFile file_;
  TemporaryFile signOfWhole_{file_.path(), kStreamIsWholeSuffix};
  std::ifstream stream_;
  uint64_t bytesRead_ = 0;
  uint64_t bytesDiscarded_ = 0;
  std::string partialLine_;
  size_t brokenLines_ = 0;
  bool outerStreamFailed_ = false;
  std::set<std::string> loaded_;
  std::map<int64_t, std::string> testsOfProcesses_;
  Examples examples_{report_.findings};
  KhronosDuplicates duplicates_;
};

}  // namespace copyguard
