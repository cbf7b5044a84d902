#include "features/host/blame.h"

#include "report/phrases.h"

namespace copyguard {
namespace {

// Enough for a ring to wrap a few times.
constexpr uint32_t kWaitsForNewBuffer = 32;
constexpr uint32_t kSubmissionsForSuspect = 64;
// A shader that writes the same bytes as the host does so within these.
constexpr uint32_t kSubmissionsAfterHostWrite = 8;
constexpr size_t kMostSuspects = 16;

// Each submission earns 1. So 512 of them may wait in a row, and in the long run one in 16.
constexpr int64_t kCostOfWait = 16;
constexpr int64_t kMostCredit = 512 * kCostOfWait;

// In the slot of a buffer.
struct WasRead {};

const Memory& memoryOf(const Change& change) { return *change.buffer->memory; }
uint64_t offsetOf(const Change& change) { return offsetInMemory(*change.buffer, change.address); }

Extent offsetsOf(const Change& change) {
  const uint64_t start = offsetInMemory(*change.buffer, change.range.address);
  return {start, start + change.range.size};
}

// A shader's write shows only when the host's cache drops the old bytes, so its time tells nothing.
bool mayShowLate(const Change& change) {
  MappedMemory& mapped = *mappedMemoryOf(&memoryOf(change));
  const std::scoped_lock lock(mapped.mutex);
  const Extent buffer = change.buffer->inMemory();
  return !mapped.isCoherent && !mapped.flushedOffsets.meets(buffer.low, buffer.high) &&
         (change.buffer->usage & (VK_BUFFER_USAGE_STORAGE_BUFFER_BIT | VK_BUFFER_USAGE_STORAGE_TEXEL_BUFFER_BIT));
}

}  // namespace

Blame::Blame(Tracker& tracker, DeviceWork& work)
    : tracker_(tracker), work_(work), waitsWanted_(kWaitsForNewBuffer), credit_(kMostCredit) {}

void Blame::add(ChangedCall call) { unjudged_.push_back(std::move(call)); }

void Blame::judgeKnown() {
  while (!unjudged_.empty() && work_.isKnown(unjudged_.front().changes.back().period)) {
    judge(unjudged_.front());
    unjudged_.pop_front();
  }
}

void Blame::end() {
  for (const ChangedCall& call : std::exchange(unjudged_, {})) judge(call);
  for (const Suspect& each : std::exchange(suspects_, {})) close(each);
}

WorkTime Blame::oldestQuestion() const {
  WorkTime oldest = work_.now();
  for (const ChangedCall& call : unjudged_) oldest = std::min(oldest, call.submittedAt);
  for (const Suspect& each : suspects_) oldest = std::min(oldest, each.since);
  return oldest;
}

void Blame::judge(const ChangedCall& call) {
  for (const Rule rule : {Rule::Overwritten, Rule::NotFlushed, Rule::WriteAfterRead}) judge(call, rule);
}

void Blame::judge(const ChangedCall& call, Rule rule) {
  std::vector<const Change*> ofHost;
  std::vector<const Change*> doubtful;
  const Change* unknown = nullptr;
  for (const Change& change : call.changes) {
    if (change.rule != rule) continue;
    const Memory& memory = memoryOf(change);
    const Writer writer = work_.writerOf(memory, offsetOf(change), change.period);
    if (writer == Writer::Command) continue;
    MappedMemory& mapped = *mappedMemoryOf(&memory);
    const Extent byte{offsetOf(change), offsetOf(change) + 1};
    if (writer == Writer::Unknown && change.period.isInsideCall) {
      mapped.giveToDevice(offsetsOf(change));
    } else if (((writer == Writer::Unknown || !mapped.isCoherent) && mapped.isDevices(byte)) ||
               (mayShowLate(change) && work_.writerOf(memory, offsetOf(change), {0, work_.now()}) != Writer::Host)) {
      unknown = &change;
    } else {
      (writer == Writer::Host ? ofHost : doubtful).push_back(&change);
    }
  }
  if (unknown) countUnknownWriter(*unknown);
  if (ofHost.empty()) return suspect(call, doubtful);
  std::set<uint32_t> records;
  for (const Change* change : ofHost) records.insert(change->range.record);
  // A record that is overwritten explains its source too.
  const auto rank = [](const Change* change) {
    return std::tuple(change->mayBePolled, change->range.isSource, change->range.record, change->address);
  };
  report(call, *std::ranges::min(ofHost, {}, rank), records.size() - 1);
}

void Blame::suspect(const ChangedCall& call, std::span<const Change* const> changes) {
  if (changes.empty()) return;
  const Change& change = *std::ranges::max(changes, {}, [](const Change* each) { return each->isCorroborated; });
  for (Suspect& other : suspects_) {
    Change& earlier = other.call.changes.front();
    if (earlier.buffer != change.buffer || earlier.rule != change.rule) continue;
    const auto isAgain = [&](const Change* each) {
      return each->buffer == earlier.buffer && offsetsOf(*each).meets(offsetsOf(earlier));
    };
    earlier.isCorroborated |=
        earlier.rule == Rule::NotFlushed && other.isHosts && std::ranges::any_of(changes, isAgain);
    if (earlier.isCorroborated || !change.isCorroborated) return countUnknownWriter(change);
  }
  if (suspects_.size() == kMostSuspects) return countUnknownWriter(change);
  Extent offsets;
  for (const Change* each : changes) {
    if (&memoryOf(*each) == &memoryOf(change)) offsets.cover(offsetsOf(*each));
  }
  suspects_.push_back({{call.batch, call.origin, call.submittedAt, call.submission, call.wasSeen, call.wait, {change}},
                       offsets,
                       SavedBytes(change),
                       work_.now(),
                       kSubmissionsForSuspect});
}

void Blame::lookAtSuspects(bool isInsideCall) {
  std::erase_if(suspects_, [&](Suspect& suspect) {
    const Period period{std::exchange(suspect.since, work_.now()), work_.now()};
    const std::vector<Difference> differences = suspect.bytes.update();
    if (differences.empty()) return false;
    const Buffer& buffer = *differences.front().buffer;
    const Writer writer = work_.writerOf(*buffer.memory, offsetInMemory(buffer, differences.front().address), period);
    if (writer == Writer::Host && !std::exchange(suspect.isHosts, true)) {
      suspect.submissionsLeft = kSubmissionsAfterHostWrite;
    }
    if (writer == Writer::Host || (writer == Writer::Unknown && !isInsideCall)) return false;
    mappedMemoryOf(buffer.memory.get())->giveToDevice(suspect.offsets);
    return true;
  });
}

void Blame::close(const Suspect& suspect) {
  const Change& change = suspect.call.changes.front();
  if (!suspect.isHosts || !change.isCorroborated) return countUnknownWriter(change);
  report(suspect.call, change, 0);
}

void Blame::report(const ChangedCall& call, const Change& change, uint64_t more) {
  const Settings& settings = tracker_.settings();
  if (change.mayBePolled && settings.hostPollsMemory == HostPolling::Yes) {
    return tracker_.outbox.coverage().count(
        Loss{Check::Host, "with host_polls_memory=true, the host may have seen the copy finish before it wrote"});
  }
  Finding finding = findingOf(call, change);
  finding.more = more;
  finding.raisedToError = change.rule == Rule::WriteAfterRead && settings.validateSync == SyncValidation::Error;
  if (change.mayBePolled) loseCertaintyToPolling(finding, Check::Host);
  tracker_.outbox.post({call.batch}, finding, call.origin);
}

// A valid program does this all the time, so it gets no message.
void Blame::countUnknownWriter(const Change& change) {
  const std::string buffer = change.buffer->name().empty() ? "a buffer" : nameOf("VkBuffer", change.buffer.get());
  tracker_.outbox.coverage().count(
      Loss{Check::Host,
           fmt::format(
               "records or sources in {} have changed, and it is not known whether the host or the device wrote them{}",
               buffer, tracker_.settings().checkShaders ? "" : "; --shaders may tell")});
}

void Blame::noteBuffersRead(const SavedBytes& bytes) {
  for (const auto& buffer : bytes.buffers()) {
    if (buffer->slots.find<WasRead>()) continue;
    buffer->slots.emplace<WasRead>();
    waitsWanted_ = kWaitsForNewBuffer;
  }
}

void Blame::noteSubmission() {
  credit_ = std::min(credit_ + 1, kMostCredit);
  std::erase_if(suspects_, [&](Suspect& suspect) {
    if (--suspect.submissionsLeft == 0) close(suspect);
    return suspect.submissionsLeft == 0;
  });
}

bool Blame::takeWait() {
  if (!wantsWait() || credit_ < kCostOfWait) return false;
  waitsWanted_ -= std::min(waitsWanted_, 1U);
  credit_ -= kCostOfWait;
  return true;
}

void Blame::noteWaitTimedOut() { credit_ -= kMostCredit / 2; }

}  // namespace copyguard
