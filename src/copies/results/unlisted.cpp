#include "copies/results/unlisted.h"

namespace copyguard {

UnlistedGroups::Traits UnlistedGroups::traitsOf(const std::optional<Span>& span) {
  if (!span) return {};
  const std::shared_ptr<const Object> owner = span->owner();
  const NearbyRange* allocation = span->find(NearbyRange::Kind::Allocation);
  return {owner ? owner->name() : "", allocation ? allocation->name : "", span->buffer != nullptr, span->address == 0,
          owner != nullptr};
}

void UnlistedGroups::add(const std::function<Finding()>& findingOf) {
  constexpr size_t kMostSets = 1024;
  if (firsts_.size() > kMostSets) {
    ++firsts_.back().more;
    return;
  }
  Finding finding = findingOf();
  finding.hasMixedBuffers = firsts_.size() == kMostSets;
  const auto [entry, isNew] =
      indices_.try_emplace({traitsOf(finding.span), traitsOf(finding.otherSpan)}, firsts_.size());
  if (isNew) {
    firsts_.push_back(std::move(finding));
  } else {
    ++firsts_[entry->second].more;
  }
}

}  // namespace copyguard
