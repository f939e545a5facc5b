"""Compiles SPIR-V with RADV. `amd` runs this as a script, in a process of its own.

It reads a JSON list of pipelines, each a compute shader or else a vertex and a fragment shader, in base64. It writes
one JSON object, which holds Mesa's version, the device's name, and each shader's statistics and assembly.
"""

import base64
import json
import sys
from collections.abc import Callable
from typing import Any

import vulkan as vk

STATISTICS_EXTENSION = "VK_KHR_pipeline_executable_properties"
DESCRIPTOR_TYPES = [
    vk.VK_DESCRIPTOR_TYPE_STORAGE_BUFFER,
    vk.VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER,
    vk.VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER,
    vk.VK_DESCRIPTOR_TYPE_STORAGE_IMAGE,
]
"""Each has a range of bindings, in this order. `amd` has glslang put a shader's resources into those."""
BINDINGS_PER_TYPE = 32
ATTRIBUTES = 16
CAPTURE = vk.VK_PIPELINE_CREATE_CAPTURE_STATISTICS_BIT_KHR
CAPTURE |= vk.VK_PIPELINE_CREATE_CAPTURE_INTERNAL_REPRESENTATIONS_BIT_KHR


def _as_string(value: Any) -> str:
    """Convert a C string, unless the binding already has."""
    if isinstance(value, str):
        return value
    return str(vk.ffi.string(value).decode())


def _version_string(packed: int) -> str:
    """Unpack a Vulkan version number: 10 bits of major version, 10 of minor and 12 of patch."""
    major, minor, patch = packed >> 22, (packed >> 12) & 0x3FF, packed & 0xFFF
    return f"{major}.{minor}.{patch}"


class PipelineBuilder:
    """Builds pipelines on the first Vulkan device, and asks the driver what it made of them.

    Each create-info is kept in a variable until its call returns, because the binding frees any that is not.
    """

    def __init__(self) -> None:
        application = vk.VkApplicationInfo(apiVersion=vk.VK_MAKE_VERSION(1, 2, 0))
        instance_info = vk.VkInstanceCreateInfo(pApplicationInfo=application)
        self.instance = vk.vkCreateInstance(instance_info, None)
        physical_device = vk.vkEnumeratePhysicalDevices(self.instance)[0]
        properties = vk.vkGetPhysicalDeviceProperties(physical_device)
        self.version = _version_string(properties.driverVersion)
        self.device_name = _as_string(properties.deviceName)
        self.device = self._create_device(physical_device)
        self.layout = self._create_pipeline_layout()

    def _create_device(self, physical_device: Any) -> Any:
        feature = vk.VkPhysicalDevicePipelineExecutablePropertiesFeaturesKHR(pipelineExecutableInfo=True)
        queue = vk.VkDeviceQueueCreateInfo(queueFamilyIndex=0, queueCount=1, pQueuePriorities=[1.0])
        device_info = vk.VkDeviceCreateInfo(
            pNext=feature, pQueueCreateInfos=[queue], ppEnabledExtensionNames=[STATISTICS_EXTENSION]
        )
        return vk.vkCreateDevice(physical_device, device_info, None)

    def _create_pipeline_layout(self) -> Any:
        bindings = [
            vk.VkDescriptorSetLayoutBinding(
                binding=binding,
                descriptorType=DESCRIPTOR_TYPES[binding // BINDINGS_PER_TYPE],
                descriptorCount=1,
                stageFlags=vk.VK_SHADER_STAGE_ALL,
            )
            for binding in range(BINDINGS_PER_TYPE * len(DESCRIPTOR_TYPES))
        ]
        set_info = vk.VkDescriptorSetLayoutCreateInfo(pBindings=bindings)
        set_layout = vk.vkCreateDescriptorSetLayout(self.device, set_info, None)
        layout_info = vk.VkPipelineLayoutCreateInfo(pSetLayouts=[set_layout])
        return vk.vkCreatePipelineLayout(self.device, layout_info, None)

    def _query(
        self, executable: Any, function: str, struct: str, structure_type: int
    ) -> tuple[Any, Callable[[], None]]:
        """Call a Vulkan function once for the size of its array, and again to fill it.

        Returns the array, and a function that fills it once more.
        """
        address = vk.lib.vkGetDeviceProcAddr(self.device, function.encode())
        query = vk.ffi.cast(f"PFN_{function}", address)
        count = vk.ffi.new("uint32_t*")
        query(self.device, vk.ffi.addressof(executable), count, vk.ffi.NULL)
        items = vk.ffi.new(f"{struct}[]", count[0])
        for item in items:
            item.sType = structure_type

        def fill() -> None:
            query(self.device, vk.ffi.addressof(executable), count, items)

        fill()
        return items, fill

    def _statistics(self, executable: Any) -> dict[str, int]:
        statistics, _ = self._query(
            executable,
            function="vkGetPipelineExecutableStatisticsKHR",
            struct="VkPipelineExecutableStatisticKHR",
            structure_type=vk.VK_STRUCTURE_TYPE_PIPELINE_EXECUTABLE_STATISTIC_KHR,
        )
        return {_as_string(statistic.name): statistic.value.u64 for statistic in statistics}

    def _assembly(self, executable: Any) -> str:
        representations, fill_again = self._query(
            executable,
            function="vkGetPipelineExecutableInternalRepresentationsKHR",
            struct="VkPipelineExecutableInternalRepresentationKHR",
            structure_type=vk.VK_STRUCTURE_TYPE_PIPELINE_EXECUTABLE_INTERNAL_REPRESENTATION_KHR,
        )
        # So far the driver has given only the size of each text. With room for them, it gives the texts.
        texts = {}
        for representation in representations:
            text = vk.ffi.new("char[]", representation.dataSize + 1)
            representation.pData = text
            texts[_as_string(representation.name)] = text
        fill_again()
        return _as_string(texts.get("Assembly", ""))

    def _stage(self, spirv: bytes, stage: int) -> Any:
        module_info = vk.VkShaderModuleCreateInfo(codeSize=len(spirv), pCode=spirv)
        module = vk.vkCreateShaderModule(self.device, module_info, None)
        return vk.VkPipelineShaderStageCreateInfo(stage=stage, module=module, pName="main")

    def _compute_pipeline(self, spirv: bytes) -> Any:
        stage = self._stage(spirv, vk.VK_SHADER_STAGE_COMPUTE_BIT)
        info = vk.VkComputePipelineCreateInfo(flags=CAPTURE, stage=stage, layout=self.layout)
        return vk.vkCreateComputePipelines(self.device, vk.VK_NULL_HANDLE, 1, [info], None)[0]

    def _graphics_pipeline(self, vertex: bytes, fragment: bytes) -> Any:
        """Build a pipeline that draws triangles with no attachments. Every attribute is four 32-bit numbers."""
        stages = [
            self._stage(vertex, vk.VK_SHADER_STAGE_VERTEX_BIT),
            self._stage(fragment, vk.VK_SHADER_STAGE_FRAGMENT_BIT),
        ]
        buffer = vk.VkVertexInputBindingDescription(stride=16 * ATTRIBUTES)
        attributes = [
            vk.VkVertexInputAttributeDescription(location=at, format=vk.VK_FORMAT_R32G32B32A32_SFLOAT, offset=16 * at)
            for at in range(ATTRIBUTES)
        ]
        viewport, scissor = vk.VkViewport(width=1, height=1), vk.VkRect2D()
        states = {
            "pVertexInputState": vk.VkPipelineVertexInputStateCreateInfo(
                pVertexBindingDescriptions=[buffer], pVertexAttributeDescriptions=attributes
            ),
            "pInputAssemblyState": vk.VkPipelineInputAssemblyStateCreateInfo(
                topology=vk.VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST
            ),
            "pViewportState": vk.VkPipelineViewportStateCreateInfo(pViewports=[viewport], pScissors=[scissor]),
            "pRasterizationState": vk.VkPipelineRasterizationStateCreateInfo(lineWidth=1),
            "pMultisampleState": vk.VkPipelineMultisampleStateCreateInfo(rasterizationSamples=1),
        }
        subpass = vk.VkSubpassDescription()
        pass_info = vk.VkRenderPassCreateInfo(pSubpasses=[subpass])
        render_pass = vk.vkCreateRenderPass(self.device, pass_info, None)
        info = vk.VkGraphicsPipelineCreateInfo(
            flags=CAPTURE, pStages=stages, layout=self.layout, renderPass=render_pass, **states
        )
        return vk.vkCreateGraphicsPipelines(self.device, vk.VK_NULL_HANDLE, 1, [info], None)[0]

    def compile(self, spirv: bytes, fragment: bytes = b"") -> dict[str, Any]:
        """Return the statistics and the assembly of a compute shader or, with a fragment shader, of a vertex shader."""
        pipeline = self._graphics_pipeline(spirv, fragment) if fragment else self._compute_pipeline(spirv)
        executable = vk.VkPipelineExecutableInfoKHR(pipeline=pipeline, executableIndex=0)
        result = {"statistics": self._statistics(executable), "assembly": self._assembly(executable)}
        vk.vkDestroyPipeline(self.device, pipeline, None)
        return result


def main() -> None:
    builder = PipelineBuilder()
    shaders = [builder.compile(*map(base64.b64decode, stages)) for stages in json.load(sys.stdin)]
    json.dump({"version": builder.version, "device": builder.device_name, "shaders": shaders}, sys.stdout)


if __name__ == "__main__":
    main()
