#include "features/shaders/spirv/store_calls.h"

#include <algorithm>
#include <utility>

#include "features/shaders/spirv/stored_values.h"

namespace copyguard::spirv {
namespace {

// Each part is inlined, so this bounds the code for one store.
constexpr size_t kMostListedParts = 16;

}  // namespace

// A record has no field of less than a word.
void StoreCalls::add(const Access& access) {
  const std::vector<std::span<const Scalar>> parts = storedPartsOf(access.pointer.scalars);
  if (parts.size() > kMostListedParts ||
      std::ranges::any_of(access.pointer.scalars, [](const Scalar& each) { return each.size < 4; })) {
    with_.sites.hasUnlistedStores = true;
    return;
  }
  const uint32_t kind = access.operation.isBound ? gpu::kListBoundStores : gpu::kListAddressStores;
  const bool isAtomic = access.operand.reads;
  if (isAtomic || stores_.kind != kind) endGroup();
  const CallPaths::OfFunction& paths = with_.paths.of(access.at.function);
  with_.editor.moveBefore(*access.at.instruction);
  const Places::Place place = with_.places.emit(access.pointer);
  StoredValue value(with_.module, with_.editor, *access.at.instruction, access.operand, access.pointer.scalars);
  for (const std::span<const Scalar> part : parts) {
    Operation stored = access.operation;
    stored.hasValue = value.isKnown();
    stored.runs = runsOf(part, part[0].offset);
    ModuleEditor::Words words = value.isKnown() ? value.emitWords(part) : ModuleEditor::Words();
    const auto count = static_cast<uint32_t>(words.size());
    words.resize(4, with_.editor.word(0));
    const Id tag = with_.paths.emitNumber(paths, with_.sites.tagCount(), 2);
    with_.addSites(std::move(stored), paths);
    const Id start = with_.places.pack(place, part[0].offset);
    const Id vector = with_.editor.emit(spv::Op::OpCompositeConstruct, with_.editor.vector(4), words);
    if (isAtomic) {
      with_.editor.call(with_.observer.listStore, {with_.editor.word(kind), with_.editor.word(gpu::kAtomicSalt),
                                                   with_.editor.word(count), start, tag, vector});
      return;
    }
    stores_ = {access.at.instruction, kind, std::max(stores_.mostWords, count), std::move(stores_.arguments)};
    stores_.arguments.insert(stores_.arguments.end(), {start, tag, vector});
    if (stores_.arguments.size() == size_t{3} * (with_.options.limitsTurns ? 1 : gpu::kStoresInGroup)) endGroup();
  }
}

void StoreCalls::endGroup() {
  auto [last, kind, mostWords, arguments] = std::exchange(stores_, {});
  if (!last) return;
  const auto count = static_cast<uint32_t>(arguments.size() / 3);
  while (count > 1 && arguments.size() < size_t{3} * gpu::kStoresInGroup) arguments.push_back(arguments.end()[-3]);
  arguments.insert(arguments.begin(),
                   {with_.editor.word(kind), with_.editor.word(count > 1 ? count : 0), with_.editor.word(mostWords)});
  with_.editor.moveBefore(*last);
  with_.editor.call(count > 1 ? with_.observer.listGroup : with_.observer.listStore, arguments);
}

}  // namespace copyguard::spirv
