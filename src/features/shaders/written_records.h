// The shader stores behind the records of one execution of a call. A store counts only while the record still has its
// value, since the host and transfers write unseen. It belongs to whoever has it.
#pragma once

#include "copies/results/call_results.h"
#include "features/shaders/written_words.h"
#include "vulkan/objects/segment_tree.h"

namespace copyguard {

class WrittenRecords {
 public:
  // Notes in `all` that the execution with this number has read the call's records. The result is null if `isClean` and
  // none can be stale.
  static std::shared_ptr<WrittenRecords> read(WrittenWords& all, const CopyCall& call, const SegmentTree& tree,
                                              uint32_t number, bool isClean);

  WrittenRecords(const CopyCall& call, SegmentTree tree, uint32_t number);

  // Gives each finding about a record the stores to the fields at fault, and adds one if records are stale.
  // `whyUnknown` is null if no store to them can have been missed.
  void addFindings(const RecordedCall& recorded, const CallResults& results, const char* whyUnknown,
                   std::vector<Finding>& findings);

 private:
  // Of the stores to one record.
  struct Age {
    std::optional<uint32_t> copiesBeforeRewrite;  // if one has been read by no earlier copy
    uint32_t firstCopy = 0;                       // of the latest of the others
  };

  // Calls `visit` with each word of a record that a shader has written: its offset there, its location and the store.
  template <typename Visit>
  void forEachWord(WrittenWords& words, uint32_t record, Visit visit) const;
  void addAge(Age& age, const WrittenWord& word) const;
  void addWriters(ShaderEvidence& evidence, uint32_t record, std::string_view fields, const CallResults& results);
  void addWriters(Finding& finding, const CallResults& results);
  std::optional<Finding> findStale(const RecordedCall& recorded, const CallResults& results);

  const CopyCall call_;
  const SegmentTree tree_;
  const uint32_t number_;
  std::optional<uint64_t> toBacking_;  // if the records lie in a row there
  WrittenWords words_;
  const char* whyUnknown_ = nullptr;
};

}  // namespace copyguard
