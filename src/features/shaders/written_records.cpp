#include "features/shaders/written_records.h"

#include <set>
#include <utility>

#include "copies/results/decode.h"

namespace copyguard {
namespace {

const char* fieldAt(Command command, size_t offset) {
  const auto fields = kindOf(command).fields;
  return std::prev(std::ranges::upper_bound(fields, offset, {}, &RecordField::offset))->name;
}

bool stillHolds(const WrittenWord& word, const CallResults& results, uint32_t record, size_t offset) {
  return word.hasValue && std::memcmp(results.record(record) + offset, &word.value, sizeof(word.value)) == 0;
}

bool copiesNothing(const Finding& record) {
  if (!record.region) return !record.span || record.span->size == 0;
  return record.region->record.width == 0 || record.region->record.height == 0 || record.region->record.depth == 0;
}

}  // namespace

template <typename Visit>
void WrittenRecords::forEachWord(WrittenWords& words, uint32_t record, Visit visit) const {
  const uint64_t start = call_.records.address + record * call_.records.stride;
  const auto visitPart = [&](const gpu::Footprint& part, uint64_t address) {
    for (uint64_t location = part.low; location + 4 <= part.high; location += 4) {
      if (WrittenWord* word = words.find(location)) visit(address - start + location - part.low, location, *word);
    }
  };
  if (!toBacking_) return tree_.forEachBacking(start, call_.recordSize(), visitPart);
  visitPart({start + *toBacking_, start + *toBacking_ + call_.recordSize()}, start);
}

WrittenRecords::WrittenRecords(const CopyCall& call, SegmentTree tree, uint32_t number)
    : call_(call), tree_(std::move(tree)), number_(number) {
  tree_.forEachBacking(call.records.address, call.recordBytes(), [&](const gpu::Footprint& part, uint64_t address) {
    if (part.high - part.low == call.recordBytes()) toBacking_ = part.low - address;
  });
}

void WrittenRecords::addAge(Age& age, const WrittenWord& word) const {
  if (word.firstCopy == number_) {
    age.copiesBeforeRewrite = std::max(age.copiesBeforeRewrite.value_or(0), word.copiesBefore);
  } else {
    age.firstCopy = std::max(age.firstCopy, word.firstCopy);
  }
}

std::shared_ptr<WrittenRecords> WrittenRecords::read(WrittenWords& all, const CopyCall& call, const SegmentTree& tree,
                                                     uint32_t number, bool isClean) {
  std::vector<Extent> written;
  tree.forEachBacking(call.records.address, call.recordBytes(), [&](const gpu::Footprint& part, uint64_t) {
    if (all.mayHaveAnyIn({part.low, part.high})) written.push_back({part.low, part.high});
  });
  if (written.empty() && isClean) return nullptr;
  auto records = std::make_shared<WrittenRecords>(call, tree, number);
  uint32_t lastRewrite = 0;
  uint32_t oldest = UINT32_MAX;
  for (uint32_t record = 0; record < call.count && !written.empty(); ++record) {
    Age age;
    records->forEachWord(all, record, [&](size_t, uint64_t, WrittenWord& word) {
      if (word.firstCopy == 0) word.firstCopy = number;
      records->addAge(age, word);
    });
    lastRewrite = std::max(lastRewrite, age.copiesBeforeRewrite.value_or(0));
    if (!age.copiesBeforeRewrite && age.firstCopy != 0) oldest = std::min(oldest, age.firstCopy);
  }
  if (isClean && lastRewrite < oldest) return nullptr;
  for (const Extent& extent : written) records->words_.copyFrom(all, extent);
  return records;
}

void WrittenRecords::addWriters(ShaderEvidence& evidence, uint32_t record, std::string_view fields,
                                const CallResults& results) {
  const auto storeOf = [&](uint64_t location, const WrittenWord& word) {
    const ShaderCommand* command = words_.commandOf(location).get();
    const uint32_t instruction = command->sites->operationOf(word.site).instruction;
    // Compilers split the store of a structure, so what one invocation does on one line counts as one.
    const uint32_t line = command->stage->lineOf(instruction).line;
    return std::tuple(command, line, line == 0 ? instruction : 0, word.invocation);
  };
  const auto isAtFault = [&](std::string_view field) { return fields.find(field) != std::string_view::npos; };
  // If some of what a store wrote has changed, the record has another writer.
  std::set<std::string_view> changedFields;
  std::set<decltype(storeOf(0, {}))> changedStores;
  const char* whyUnknown = whyUnknown_;
  forEachWord(words_, record, [&](size_t offset, uint64_t location, const WrittenWord& word) {
    if (stillHolds(word, results, record, offset)) return;
    changedFields.insert(fieldAt(call_.command, offset));
    changedStores.insert(storeOf(location, word));
    if (!word.hasValue && isAtFault(fieldAt(call_.command, offset))) {
      whyUnknown = "a shader has stored to it, but Copyguard cannot tell which value";
    }
  });
  const size_t before = evidence.instructions.size();
  forEachWord(words_, record, [&](size_t offset, uint64_t location, const WrittenWord& word) {
    const char* field = fieldAt(call_.command, offset);
    if (!isAtFault(field) || changedFields.contains(field) || changedStores.contains(storeOf(location, word))) return;
    const auto& command = words_.commandOf(location);
    evidence.instructions.push_back({.command = command,
                                     .offset = command->sites->operationOf(word.site).instruction,
                                     .writes = true,
                                     .record = record,
                                     .field = field,
                                     .invocation = word.invocation,
                                     .calls = command->sites->callsOf(word.site)});
  });
  if (evidence.instructions.size() == before && whyUnknown && !fields.empty()) {
    evidence.unknownWriters.emplace_back(record, whyUnknown);
  }
}

void WrittenRecords::addWriters(Finding& finding, const CallResults& results) {
  if (!finding.record) return;
  const auto fieldsOf = [&](bool readsOverlap) {
    return infoOf(readsOverlap ? Rule::SourceBuffer : finding.rule).fields;
  };
  ShaderEvidence evidence;
  addWriters(evidence, *finding.record, fieldsOf(finding.conflictReads), results);
  if (finding.otherRecord) {
    addWriters(evidence, *finding.otherRecord, fieldsOf(finding.otherSpan && !finding.otherSpan->written), results);
  }
  if (evidence.instructions.empty() && evidence.unknownWriters.empty()) return;
  finding.evidence.push_back(std::make_shared<ShaderEvidence>(std::move(evidence)));
}

std::optional<Finding> WrittenRecords::findStale(const RecordedCall& recorded, const CallResults& results) {
  ShaderEvidence evidence;
  std::vector<std::pair<uint32_t, uint32_t>> older;  // a record, and the first copy of it
  uint32_t lastRewrite = 0;
  for (uint32_t record = 0; record < call_.count; ++record) {
    Age age;
    bool isAsWritten = true;
    forEachWord(words_, record, [&](size_t offset, uint64_t, const WrittenWord& word) {
      addAge(age, word);
      isAsWritten = isAsWritten && stillHolds(word, results, record, offset);
    });
    if (isAsWritten && age.copiesBeforeRewrite) {
      evidence.rewritten.push_back(record);
      lastRewrite = std::max(lastRewrite, *age.copiesBeforeRewrite);
    } else if (isAsWritten && age.firstCopy != 0) {
      older.emplace_back(record, age.firstCopy);
    }
  }
  for (const auto& [record, firstCopy] : older) {
    if (firstCopy <= lastRewrite && !copiesNothing(resolveRecord(recorded, tree_, results, record))) {
      evidence.stale.push_back(record);
    }
  }
  if (evidence.stale.empty()) return std::nullopt;
  Finding finding = resolveRecord(recorded, tree_, results, evidence.stale.front());
  finding.rule = Rule::StaleRecord;
  if (!finding.region) finding.span = std::exchange(finding.otherSpan, std::nullopt);
  addWriters(evidence, evidence.stale.front(), infoOf(finding.rule).fields, results);
  finding.evidence.push_back(std::make_shared<ShaderEvidence>(std::move(evidence)));
  return finding;
}

void WrittenRecords::addFindings(const RecordedCall& recorded, const CallResults& results, const char* whyUnknown,
                                 std::vector<Finding>& findings) {
  whyUnknown_ = whyUnknown;
  for (Finding& finding : findings) addWriters(finding, results);
  if (std::optional<Finding> stale = findStale(recorded, results)) findings.push_back(std::move(*stale));
}

}  // namespace copyguard
