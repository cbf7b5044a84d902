/* The header in C99, before volk. Frees an address that is in no pool. */
#include <copyguard/annotations.h>

#define VOLK_IMPLEMENTATION
#include <volk.h>

int main(void) {
  const VkApplicationInfo application = {.sType = VK_STRUCTURE_TYPE_APPLICATION_INFO, .apiVersion = VK_API_VERSION_1_3};
  const VkInstanceCreateInfo instanceInfo = {.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO,
                                             .pApplicationInfo = &application};
  VkInstance instance = VK_NULL_HANDLE;
  if (volkInitialize() != VK_SUCCESS || vkCreateInstance(&instanceInfo, NULL, &instance) != VK_SUCCESS) return 2;
  volkLoadInstanceOnly(instance);

  uint32_t count = 1;
  VkPhysicalDevice physicalDevice = VK_NULL_HANDLE;
  if (vkEnumeratePhysicalDevices(instance, &count, &physicalDevice) < VK_SUCCESS) return 2;
  const float priority = 1;
  const char* extension = VK_KHR_COPY_MEMORY_INDIRECT_EXTENSION_NAME;
  const VkDeviceQueueCreateInfo queue = {
      .sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, .queueCount = 1, .pQueuePriorities = &priority};
  const VkDeviceCreateInfo info = {.sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
                                   .queueCreateInfoCount = 1,
                                   .pQueueCreateInfos = &queue,
                                   .enabledExtensionCount = 1,
                                   .ppEnabledExtensionNames = &extension};
  VkDevice device = VK_NULL_HANDLE;
  if (vkCreateDevice(physicalDevice, &info, NULL, &device) != VK_SUCCESS) return 2;
  volkLoadDevice(device);

  const CopyguardDevice guard = copyguardOpen(device, vkGetDeviceProcAddr);
  copyguardFree(&guard, 64);
  copyguardResize(NULL, 64, 4);
  copyguardResetPool(NULL, 64);
  vkDestroyDevice(device, NULL);
  vkDestroyInstance(instance, NULL);
  return 0;
}
