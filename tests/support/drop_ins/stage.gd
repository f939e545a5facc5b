# Plays the steps in steps.json in Godot, as play.js does in the other engines, on the stage that view.js describes.
extends Node3D

const SIZE := 128
## This lets the benchmark read the clock before the next step starts.
const PAUSE_SECONDS := 0.5

var viewport := SubViewport.new()
var light := DirectionalLight3D.new()
var models := {}
var results := {}


func _ready() -> void:
	build_stage()
	for step in JSON.parse_string(FileAccess.get_file_as_string("res://steps.json")):
		await callv("do_" + step[0], step.slice(1))
	print("answer: ", JSON.stringify(results))


func build_stage() -> void:
	viewport.size = Vector2i(SIZE, SIZE)
	viewport.own_world_3d = true
	viewport.render_target_update_mode = SubViewport.UPDATE_DISABLED
	add_child(viewport)
	var camera := Camera3D.new()
	viewport.add_child(camera)
	camera.set_orthogonal(2.0, 0.1, 10.0)
	camera.position.z = 4.0
	viewport.add_child(light)
	light.look_at_from_position(Vector3(-2, 1.5, 3), Vector3.ZERO)
	light.shadow_enabled = true
	light.directional_shadow_mode = DirectionalLight3D.SHADOW_ORTHOGONAL
	RenderingServer.directional_shadow_atlas_set_size(1024, true)
	var wall := MeshInstance3D.new()
	wall.mesh = QuadMesh.new()
	wall.scale = Vector3(4, 4, 1)
	wall.position.z = -0.8
	wall.cast_shadow = GeometryInstance3D.SHADOW_CASTING_SETTING_OFF
	wall.material_override = StandardMaterial3D.new()
	wall.material_override.albedo_color = Color.GREEN
	wall.material_override.specular_mode = BaseMaterial3D.SPECULAR_DISABLED
	viewport.add_child(wall)


func meshes_of(model: String) -> Array[Node]:
	return models[model].find_children("*", "MeshInstance3D", true, false)


func drop_in(file := "default") -> Script:
	return load("res://emitted/godot.%s.gd" % file)


func do_load(model: String, file: String) -> void:
	var document := GLTFDocument.new()
	var state := GLTFState.new()
	document.append_from_buffer(FileAccess.get_file_as_bytes("res://" + file), "", state)
	models[model] = document.generate_scene(state)
	# Otherwise Godot casts one side's shadow for a material without vertex code, and both sides' for one with it.
	for mesh in meshes_of(model):
		mesh.cast_shadow = GeometryInstance3D.SHADOW_CASTING_SETTING_DOUBLE_SIDED
	viewport.add_child(models[model])


func do_copy(model: String, source: String) -> void:
	models[model] = models[source].duplicate()
	viewport.add_child(models[model])


func do_move(model: String, x: float, y: float) -> void:
	models[model].position = Vector3(x, y, 0)


func do_pose(model: String, time: float) -> void:
	var player: AnimationPlayer = models[model].get_node("AnimationPlayer")
	player.play(player.get_animation_list()[0])
	player.seek(time, true)
	player.pause()


func do_remove(model: String) -> void:
	models[model].free()


func do_readd(model: String) -> void:
	viewport.remove_child(models[model])
	viewport.add_child(models[model])


func do_use(model: String, others := [], file := "default") -> void:
	var target: Node = models[model]
	for other in others:
		models[other].reparent(target)
	# A refusal from use() would print an error, and the test takes any error for a failure.
	var problem: String = drop_in(file).problem_with(target)
	if problem:
		results["error " + model] = problem
	else:
		drop_in(file).use(target)


func do_undo(model: String) -> void:
	drop_in().undo(models[model])


func do_spoil(model: String) -> void:
	var mesh: MeshInstance3D = meshes_of(model)[-1]
	mesh.material_override = mesh.get_active_material(0).duplicate()
	mesh.material_override.grow = true


func do_recolour(model: String) -> void:
	var material := ShaderMaterial.new()
	material.shader = Shader.new()
	material.shader.code = """shader_type spatial;
render_mode cull_disabled;
uniform vec3 tint;
void vertex() // a comment may stand before the brace
{ VERTEX.y += 0.1; }
void fragment() { ALBEDO = tint; }
"""
	material.set_shader_parameter("tint", Vector3(1, 0, 1))
	for mesh in meshes_of(model):
		mesh.material_override = material


func do_show(model: String, shown: bool) -> void:
	models[model].visible = shown


func do_takeSkeleton(model: String, donor: String) -> void:
	var theirs: MeshInstance3D = meshes_of(donor)[0]
	theirs.visible = false
	for mesh in meshes_of(model):
		mesh.skeleton = mesh.get_path_to(theirs.get_node(theirs.skeleton))


func do_takeGeometry(model: String, donor: String) -> void:
	models[donor].visible = false
	var mesh: MeshInstance3D = meshes_of(model)[0]
	var weight := mesh.get_blend_shape_value(0)
	mesh.mesh = meshes_of(donor)[0].mesh
	mesh.set_blend_shape_value(0, weight)


func skin_data(model: String) -> PackedByteArray:
	return RenderingServer.mesh_get_surface(meshes_of(model)[0].mesh.get_rid(), 0).skin_data


func do_editWeights(model: String) -> void:
	var data := skin_data(model)
	var reversed := data.duplicate()
	for at in range(0, data.size(), 2):
		reversed.encode_u16(at ^ 6, data.decode_u16(at))
	meshes_of(model)[0].mesh.surface_update_skin_region(0, 0, reversed)


func do_copyMaterial(model: String) -> void:
	do_set(model, {"albedo_color": Color.RED, "albedo_texture": null, "shading_mode": 0})


## Godot has no hooks, but assigning a property its own value resets what the RenderingServer holds.
func do_setHooks(model: String) -> void:
	for mesh in meshes_of(model):
		mesh.skeleton = mesh.skeleton
		mesh.set_surface_override_material(0, null)


func do_addPass(model: String) -> void:
	var overlay := ShaderMaterial.new()
	overlay.shader = Shader.new()
	overlay.shader.code = """shader_type spatial;
render_mode cull_front, unshaded;
uniform float thickness;
void vertex() { VERTEX += thickness * NORMAL; }
"""
	meshes_of(model)[0].material_overlay = overlay
	await do_picture("unused")
	overlay.set_shader_parameter("thickness", 0.04)


func do_ownBounds(model: String) -> void:
	meshes_of(model)[0].custom_aabb = AABB(Vector3(-2, -2, -2), Vector3(4, 4, 4))


## A spot light draws its shadow again only when it is told that something has changed.
func do_spotLight() -> void:
	var spot := SpotLight3D.new()
	viewport.add_child(spot)
	viewport.positional_shadow_atlas_size = 1024
	spot.transform = light.transform
	spot.shadow_enabled = true
	spot.spot_range = 10.0
	spot.light_energy = 4.0
	light.visible = false


func do_listen(title: String) -> void:
	print("listen ", title)


func do_leftovers(title: String, model: String) -> void:
	results[title] = {
		"weights": skin_data(model).hex_encode(),
		"objects": Performance.get_monitor(Performance.OBJECT_COUNT),
		"textures": Performance.get_monitor(Performance.RENDER_TEXTURE_MEM_USED),
	}


## Sets properties of every surface's material, or with null, takes the materials away.
func do_set(model: String, properties) -> void:
	for mesh in meshes_of(model):
		for surface in mesh.mesh.get_surface_count():
			if properties == null:
				mesh.mesh.surface_set_material(surface, null)
				continue
			for property in properties:
				mesh.get_active_material(surface).set(property, properties[property])


func do_animate(title: String, frames: int) -> void:
	var players := models.values().map(func(model: Node) -> Node: return model.get_node("AnimationPlayer"))
	print("start ", title)
	for frame in frames:
		await get_tree().process_frame
		for player in players:
			player.seek(float(frame) / frames, true)
		viewport.render_target_update_mode = SubViewport.UPDATE_ONCE
	await RenderingServer.frame_post_draw
	print("stop ", title)
	await get_tree().create_timer(PAUSE_SECONDS).timeout


func do_picture(title: String) -> void:
	await get_tree().process_frame
	viewport.render_target_update_mode = SubViewport.UPDATE_ONCE
	await RenderingServer.frame_post_draw
	results[title] = Marshalls.raw_to_base64(viewport.get_texture().get_image().save_png_to_buffer())
