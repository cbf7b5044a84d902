// dump_records: every record as the device saw it, in the JSON lines of docs/formats.md. Thread-safe.
#pragma once

#include <functional>

#include "base/system/files.h"
#include "report/describe.h"

namespace copyguard {

class RecordDump {
 public:
  std::error_code open(const std::string& path) { return file_.open(pathOf(path)); }
  bool isOpen() const { return file_.isOpen(); }

  // `resolve` gives a record's source as `span`, and its destination as `otherSpan` or `region`.
  // Returns whether all was written.
  bool write(const Origin& origin, uint64_t stride, const std::function<Finding(uint32_t)>& resolve) const;

 private:
  AppendFile file_;
};

}  // namespace copyguard
