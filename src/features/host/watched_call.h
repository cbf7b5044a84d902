// The mapped bytes of one execution, from when it could start until the application has seen it finish. Used under the
// timeline's event lock.
#pragma once

#include "features/host/change.h"

namespace copyguard {

struct WatchedCall {
  void start(const SegmentTree& tree, SourceShare share, WorkTime now, bool checksFlushes);
  void look(WorkTime now, bool isInsideCall);
  // The device has read these records. Returns whether they name other sources than those that were saved.
  bool useResults(CheckedCall& call, SourceShare share, WorkTime now, bool isInsideCall);
  // Adds the locations that it is known to read.
  void addReads(RangeSet& locations) const;
  // In the order of their periods' ends.
  std::vector<Change> takeChanges();

  const Execution* execution;
  bool hasStarted = false;
  bool hasResults = false;
  bool mayBePolled = false;
  WorkTime since = 0;
  SavedBytes records{};
  SavedBytes sources{};
  std::vector<std::byte> firstRecords{};  // from which the sources were taken

  std::vector<Change> changes{};

 private:
  void addUnflushed(const SavedBytes& bytes, WorkTime now);
};

}  // namespace copyguard
