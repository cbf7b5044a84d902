#include "copies/reference/storage_image.h"

#include <vulkan/utility/vk_format_utils.h>

#include <vulkan/utility/vk_struct_helper.hpp>

namespace copyguard {
namespace {

// Each takes the call's records through the shader once more.
constexpr size_t kMostViews = 16;

// Vulkan 1.3 allows a shader that names no format, without a feature of the device.
bool canBeStoredTo(const Driver& driver, const ImageInfo& info, VkFormat viewFormat) {
  if (driver.traits.apiVersion < VK_API_VERSION_1_3 || viewFormat == VK_FORMAT_UNDEFINED) return false;
  if (info.type != VK_IMAGE_TYPE_2D || info.tiling != VK_IMAGE_TILING_OPTIMAL) return false;
  if (!(info.usage & VK_IMAGE_USAGE_STORAGE_BIT) || (viewFormat != info.format && !info.takesAnyView)) return false;
  VkFormatProperties3 features = vku::InitStructHelper();
  VkFormatProperties2 properties = vku::InitStructHelper(&features);
  driver.instanceVk->GetPhysicalDeviceFormatProperties2(driver.physicalDevice, viewFormat, &properties);
  constexpr VkFormatFeatureFlags2 kNeeded =
      VK_FORMAT_FEATURE_2_STORAGE_IMAGE_BIT | VK_FORMAT_FEATURE_2_STORAGE_WRITE_WITHOUT_FORMAT_BIT;
  return (features.optimalTilingFeatures & kNeeded) == kNeeded;
}

}  // namespace

VkFormat storageFormatFor(VkFormat format) {
  if (!vkuFormatIsColor(format) || vkuFormatIsCompressed(format) || vkuFormatRequiresYcbcrConversion(format) ||
      format == VK_FORMAT_A8_UNORM) {
    return VK_FORMAT_UNDEFINED;
  }
  constexpr std::array kFormats{VK_FORMAT_R8_UINT, VK_FORMAT_R16_UINT, VK_FORMAT_R32_UINT, VK_FORMAT_R32G32_UINT,
                                VK_FORMAT_R32G32B32A32_UINT};
  const auto same = std::ranges::find(kFormats, vkuFormatCompatibilityClass(format), vkuFormatCompatibilityClass);
  return same == kFormats.end() ? VK_FORMAT_UNDEFINED : *same;
}

std::shared_ptr<StorageImage> StorageImage::make(const RecordingPoint& point, const RecordedCall& recorded) {
  const Driver& driver = point.driver;
  if (!recorded.image || point.state.hasDescriptors || point.state.binding == Binding::Heaps ||
      driver.traits.inheritsState || recorded.call.layout == VK_IMAGE_LAYOUT_SHARED_PRESENT_KHR) {
    return nullptr;
  }
  const VkFormat format = storageFormatFor(recorded.image->info.format);
  if (!canBeStoredTo(driver, recorded.image->info, format)) return nullptr;
  const auto layersOf = [](const gpu::ImageTarget& target) {
    return VkImageSubresourceLayers{VK_IMAGE_ASPECT_COLOR_BIT, target.subresource.mipLevel,
                                    target.subresource.baseLayer, target.slabCount};
  };
  std::vector<VkImageSubresourceLayers> ranges;
  std::ranges::transform(recorded.targets.distinct, std::back_inserter(ranges), layersOf);
  ranges = joined(std::move(ranges));
  if (ranges.empty() || ranges.size() > kMostViews) return nullptr;

  const auto made = std::make_shared<StorageImage>(driver);
  const VkDescriptorPoolSize size{VK_DESCRIPTOR_TYPE_STORAGE_IMAGE, static_cast<uint32_t>(ranges.size())};
  const VkDescriptorPoolCreateInfo pool{
      VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO, nullptr, 0, size.descriptorCount, 1, &size};
  require(driver.vk.CreateDescriptorPool(driver.device, &pool, nullptr, &made->pool_), "vkCreateDescriptorPool");
  made->views_.reserve(ranges.size());
  for (const VkImageSubresourceLayers& layers : ranges) {
    made->addView(recorded.call.image, format, layers, point.pipelines.storageLayouts().set);
  }
  for (const gpu::ImageTarget& target : recorded.targets.distinct) {
    const VkImageSubresourceLayers layers = layersOf(target);
    const auto view = std::ranges::find_if(ranges, [&](const VkImageSubresourceLayers& range) {
      return range.mipLevel == layers.mipLevel && layers.baseArrayLayer - range.baseArrayLayer < range.layerCount;
    });
    made->targets_.push_back({static_cast<uint32_t>(view - ranges.begin()),
                              view == ranges.end() ? 0 : layers.baseArrayLayer - view->baseArrayLayer});
  }
  made->callLayout_ = recorded.call.layout;
  if (made->callLayout_ != VK_IMAGE_LAYOUT_GENERAL) made->barriers_ = LayoutBarriers(recorded.call.image, ranges);
  return made;
}

StorageImage::~StorageImage() {
  for (VkImageView view : views_) driver_.vk.DestroyImageView(driver_.device, view, nullptr);
  driver_.vk.DestroyDescriptorPool(driver_.device, pool_, nullptr);
}

void StorageImage::addView(VkImage image, VkFormat format, const VkImageSubresourceLayers& layers,
                           VkDescriptorSetLayout layout) {
  const VkImageViewUsageCreateInfo usage{VK_STRUCTURE_TYPE_IMAGE_VIEW_USAGE_CREATE_INFO, nullptr,
                                         VK_IMAGE_USAGE_STORAGE_BIT};
  const VkImageViewCreateInfo info{
      .sType = VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO,
      .pNext = &usage,
      .image = image,
      .viewType = VK_IMAGE_VIEW_TYPE_2D_ARRAY,
      .format = format,
      .subresourceRange = {layers.aspectMask, layers.mipLevel, 1, layers.baseArrayLayer, layers.layerCount}};
  VkDescriptorImageInfo descriptor{.imageLayout = VK_IMAGE_LAYOUT_GENERAL};
  require(driver_.vk.CreateImageView(driver_.device, &info, nullptr, &descriptor.imageView), "vkCreateImageView");
  views_.push_back(descriptor.imageView);

  const VkDescriptorSetAllocateInfo allocation{VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO, nullptr, pool_, 1,
                                               &layout};
  require(driver_.vk.AllocateDescriptorSets(driver_.device, &allocation, &sets_.emplace_back()),
          "vkAllocateDescriptorSets");
  const VkWriteDescriptorSet write{VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET, nullptr,    sets_.back(), 0, 0, 1,
                                   VK_DESCRIPTOR_TYPE_STORAGE_IMAGE,       &descriptor};
  driver_.vk.UpdateDescriptorSets(driver_.device, 1, &write, 0, nullptr);
}

void StorageImage::recordOpen(VkCommandBuffer commands) noexcept {
  barriers_.record(driver_, commands, callLayout_, VK_IMAGE_LAYOUT_GENERAL);
}

void StorageImage::recordClose(VkCommandBuffer commands) noexcept {
  barriers_.record(driver_, commands, VK_IMAGE_LAYOUT_GENERAL, callLayout_);
}

void StorageImage::bind(VkCommandBuffer commands, VkPipelineLayout layout, uint32_t view) const noexcept {
  driver_.vk.CmdBindDescriptorSets(commands, VK_PIPELINE_BIND_POINT_COMPUTE, layout, 0, 1, &sets_[view], 0, nullptr);
}

}  // namespace copyguard
