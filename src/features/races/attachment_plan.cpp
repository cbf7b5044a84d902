#include "features/races/attachment_plan.h"

#include <vulkan/utility/vk_struct_helper.hpp>

#include "features/races/image_places.h"

namespace copyguard {
namespace {

using Role = RenderPass::Role;
using Use = RenderPass::Use;

constexpr VkAccessFlags2 kAttachmentWrites =
    VK_ACCESS_2_COLOR_ATTACHMENT_WRITE_BIT | VK_ACCESS_2_DEPTH_STENCIL_ATTACHMENT_WRITE_BIT;
constexpr VkAccessFlags2 kAttachmentReads = VK_ACCESS_2_INPUT_ATTACHMENT_READ_BIT |
                                            VK_ACCESS_2_COLOR_ATTACHMENT_READ_BIT |
                                            VK_ACCESS_2_DEPTH_STENCIL_ATTACHMENT_READ_BIT;

// Plans one aspect of one attachment.
struct AspectPlanner {
  bool isDepthOrStencil() const { return attached.aspect & kDepthStencil; }

  void touch(Usage usage, const char* operation, RacesWith racesWith, std::vector<ImageTouch>& touches) const {
    const bool onlyReads = !isWrite(usage) && racesWith.later;
    attached.addTouches({.usage = usage, .racesWith = racesWith, .operation = operation},
                        onlyReads ? area : attached.written(area), 0, layers, touches);
  }

  // A resolve replaces all of the render area, so it stands for its attachment's load and store too. `begins` and
  // `ends` are false where another part of a suspended render pass does that.
  void planAccesses(const RenderPass::Aspect& aspect, bool begins = true, bool ends = true) const {
    std::vector<Use> uses = aspect.uses;
    std::erase_if(uses, [](const Use& use) { return use.role == Role::LayoutOnly || use.role == Role::ShadingRate; });
    if (uses.empty()) return;
    const bool resolvesFirst = uses.front().role == Role::Resolve;
    const bool loads = !resolvesFirst && aspect.load != VK_ATTACHMENT_LOAD_OP_NONE;
    const bool stores = uses.back().role != Role::Resolve && aspect.store != VK_ATTACHMENT_STORE_OP_NONE;
    const bool writesAtEnd = stores || std::ranges::count(uses, Role::Resolve, &Use::role) != 0;
    if (loads && begins) {
      const Usage read = isDepthOrStencil() ? Usage::DepthLoad : Usage::ColorLoad;
      const Usage write = isDepthOrStencil() ? Usage::DepthClearAtLoad : Usage::ColorWrite;
      touch(aspect.load == VK_ATTACHMENT_LOAD_OP_LOAD ? read : write, "load", {.later = !writesAtEnd},
            plan[uses.front().subpass].loads);
    }
    for (const Use& use : uses) {
      if (use.role == Role::Resolve && ends) {
        touch(Usage::ColorWrite, "resolve", {!loads && &use == &uses.front(), !stores}, plan[use.subpass].stores);
      }
      const RacesWith ofClear{!loads && !resolvesFirst, !writesAtEnd};
      if ((use.role == Role::Color || use.role == Role::DepthStencil) && ofClear != RacesWith{false, false}) {
        plan[use.subpass].clearTargets.push_back({attached, use.colorIndex, ofClear});
      }
    }
    if (stores && ends) {
      touch(isDepthOrStencil() ? Usage::DepthStore : Usage::ColorWrite, "store", {.earlier = !loads && !resolvesFirst},
            plan[uses.back().subpass].stores);
    }
  }

  void planTransitions(const RenderPass& pass, const RenderPass::Aspect& aspect) const {
    if (aspect.uses.empty()) {
      // No dependency says when this transition comes.
      if (aspect.initialLayout != aspect.finalLayout) addTransition({}, {{}, {false, false}}, plan.back());
      return;
    }
    const Use* before = nullptr;
    for (const Use& use : aspect.uses) {
      if (use.layout != (before ? before->layout : aspect.initialLayout)) {
        planTransition(pass, aspect, before ? before->subpass : VK_SUBPASS_EXTERNAL, use.subpass);
      }
      before = &use;
    }
    if (aspect.uses.back().layout != aspect.finalLayout) {
      planTransition(pass, aspect, aspect.uses.back().subpass, VK_SUBPASS_EXTERNAL);
    }
  }

  // It comes after the first scope, and before the second, of each dependency that involves the attachment here.
  void planTransition(const RenderPass& pass, const RenderPass::Aspect& aspect, uint32_t from, uint32_t to) const {
    const auto isUser = [&](uint32_t subpass) { return std::ranges::count(aspect.uses, subpass, &Use::subpass) != 0; };
    const bool isFirst = from == VK_SUBPASS_EXTERNAL;
    const bool isLast = to == VK_SUBPASS_EXTERNAL;
    Dependency dependency;
    bool isGiven = !isFirst && !isLast;
    bool involvesAny = false;
    for (const auto& [source, destination, first, second] : pass.dependencies) {
      const bool leadsIn = destination == to && (!isLast || isUser(source));
      const bool leadsOut = source == from && (!isFirst || isUser(destination));
      if (leadsIn || leadsOut) dependency.source.include(first);
      if (leadsIn) dependency.destination.include(second);
      isGiven |= source == from && destination == to;
      involvesAny |= leadsIn || leadsOut;
    }
    if (!isGiven && isFirst) dependency.destination.include({kEverything.stages, kAttachmentReads | kAttachmentWrites});
    if (!isGiven && isLast) dependency.source.include({kEverything.stages, kAttachmentWrites});
    const auto cause = involvesAny ? Transition::Cause::SubpassDependency : Transition::Cause::ImplicitDependency;
    addTransition(dependency, {.cause = cause}, isLast ? plan.back() : plan[to]);
  }

  void addTransition(Dependency dependency, Transition transition, SubpassPlan& subpass) const {
    for (const VkImageSubresourceRange& range : transitionedRanges(attached.view, layers, attached.viewMask)) {
      transition.range = range;
      transition.range.aspectMask = attached.aspect;
      dependency.transition = std::make_shared<Transition>(transition);
      for (const Place& place : placesOf(*attached.view.image, transition.range)) {
        dependency.place = place;
        subpass.dependencies.push_back(dependency);
      }
    }
  }

  AttachedAspect attached;
  VkRect2D area;
  uint32_t layers;
  AttachmentPlan& plan;
};

}  // namespace

VkRect2D AttachedAspect::written(const VkRect2D& area) const {
  return hasFeedbackLoop ? area : VkRect2D{{}, {view.image->info.extent.width, view.image->info.extent.height}};
}

void AttachedAspect::addTouches(ImageTouch touch, const VkRect2D& area, uint32_t firstLayer, uint32_t layers,
                                std::vector<ImageTouch>& touches) const {
  // A compressed image can be rendered to only through a view whose texels are its blocks.
  const VkExtent3D block = view.image->block(aspect).extent;
  const auto scaled = [](int32_t offset, uint32_t unit) { return static_cast<int32_t>(offset * unit); };
  touch.image = view.image;
  for (const VkImageSubresourceRange& range : renderedRanges(view, layers, viewMask)) {
    const uint32_t layer = range.baseArrayLayer + firstLayer;
    const std::optional<Region> region = regionIn(
        *view.image,
        {{aspect, range.baseMipLevel, layer, range.layerCount},
         {scaled(area.offset.x, block.width), scaled(area.offset.y, block.height), static_cast<int32_t>(layer)},
         {area.extent.width * block.width, area.extent.height * block.height, range.layerCount}});
    if (!region) continue;
    touch.region = *region;
    touches.push_back(touch);
  }
}

AttachmentPlan planRenderPass(const RenderPass& pass, const Framebuffer& framebuffer, const VkRect2D& area) {
  AttachmentPlan plan(pass.subpassCount + 1);
  for (const auto& [source, destination, first, second] : pass.dependencies) {
    plan[std::min(destination, pass.subpassCount)].dependencies.push_back({first, second});
  }
  for (size_t i = 0; i < std::min(pass.attachments.size(), framebuffer.views.size()); ++i) {
    const ImageView& view = framebuffer.views[i];
    if (!view.image) continue;
    if (i == pass.densityMap) plan.front().steeringImages.emplace_back(Usage::DensityMapRead, view);
    for (const Use& use : pass.attachments[i].main.uses) {
      if (use.role == Role::ShadingRate) plan[use.subpass].steeringImages.emplace_back(Usage::ShadingRateRead, view);
    }
    for (const VkImageAspectFlags aspect : attachedAspects(view)) {
      const AspectPlanner planner{{view, aspect, pass.viewMask}, area, framebuffer.layers, plan};
      planner.planTransitions(pass, pass.attachments[i].of(aspect));
      planner.planAccesses(pass.attachments[i].of(aspect));
    }
  }
  return plan;
}

AttachmentPlan planRendering(const VkRenderingInfo& info, const CountedHandleMap<const ImageView>& views) {
  AttachmentPlan plan(2);
  const auto add = [&](const VkRenderingAttachmentInfo* given, VkImageAspectFlags aspect, uint32_t colorIndex) {
    if (!given || !given->imageView) return;
    const auto* loop = vku::FindStructInPNextChain<VkAttachmentFeedbackLoopInfoEXT>(given->pNext);
    const auto addView = [&](VkImageView handle, Role role) {
      const auto [view, ambiguous, count] = views.entry(handle);
      plan.front().hasUnknownAttachment |= ambiguous;
      if (!view || ambiguous) return;
      const AspectPlanner planner{
          {*view, aspect != 0 ? aspect : view->range.aspectMask, info.viewMask, loop && loop->feedbackLoopEnable},
          info.renderArea,
          info.layerCount,
          plan};
      planner.planAccesses({.load = given->loadOp, .store = given->storeOp, .uses = {{0, role, {}, colorIndex}}},
                           !(info.flags & VK_RENDERING_RESUMING_BIT), !(info.flags & VK_RENDERING_SUSPENDING_BIT));
    };
    addView(given->imageView, aspect != 0 ? Role::DepthStencil : Role::Color);
    if (given->resolveMode != VK_RESOLVE_MODE_NONE) addView(given->resolveImageView, Role::Resolve);
  };
  for (uint32_t i = 0; i < info.colorAttachmentCount; ++i) add(&info.pColorAttachments[i], 0, i);
  add(info.pDepthAttachment, VK_IMAGE_ASPECT_DEPTH_BIT, 0);
  add(info.pStencilAttachment, VK_IMAGE_ASPECT_STENCIL_BIT, 0);
  const auto addSteering = [&](Usage usage, const auto* given) {
    if (const auto view = given ? views.find(given->imageView) : nullptr) {
      plan.front().steeringImages.emplace_back(usage, *view);
    }
  };
  addSteering(Usage::ShadingRateRead,
              vku::FindStructInPNextChain<VkRenderingFragmentShadingRateAttachmentInfoKHR>(info.pNext));
  addSteering(Usage::DensityMapRead,
              vku::FindStructInPNextChain<VkRenderingFragmentDensityMapAttachmentInfoEXT>(info.pNext));
  return plan;
}

}  // namespace copyguard
