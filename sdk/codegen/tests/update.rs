//! Runs the generator on a small test spec, and then on changed versions of that spec.

use std::fs;
use std::process::Command;

use tempfile::TempDir;

const FILES: &[(&str, &str)] = &[
    (
        "spec/openapi/openapi.yaml",
        "paths:\n  /v1/drones/{droneId}: {$ref: drone.yaml}\n",
    ),
    (
        "spec/openapi/drone.yaml",
        "get:
  operationId: getDrone
  x-auth-scopes: [all-methods, 'pricing:read-only']
  parameters: [{name: droneId, in: path, required: true, schema: {type: integer}}]
  responses:
    '200': {content: {application/json: {schema: {$ref: DroneDTO.yaml}}}}
",
    ),
    (
        "spec/openapi/DroneDTO.yaml",
        "type: object
required: [name]
properties:
  name: {type: string, description: Words of the spec}
  rotor: {$ref: RotorDTO.yaml}
  state: {$ref: DroneStatusType.yaml}
",
    ),
    (
        "spec/openapi/RotorDTO.yaml",
        "properties: {speed: {type: number}}\n",
    ),
    (
        "spec/openapi/DroneStatusType.yaml",
        "type: string\nenum: [FLYING, LANDED]\n",
    ),
    (
        "sdk/codegen/overlay/operations.toml",
        "[drones]\nabout = 'Drones.'\n[drones.operations]\ngetDrone = { safe = true, summary = 'Gives one.' }\n",
    ),
    (
        "sdk/codegen/overlay/ids.toml",
        "[DroneId]\nabout = 'A drone.'\nuses = ['*.droneId']\n",
    ),
    ("sdk/codegen/overlay/keep.toml", ""),
    ("sdk/codegen/overlay/names.toml", ""),
    ("sdk/codegen/overlay/additions.toml", ""),
    ("sdk/codegen/overlay/notes/drones.toml", ""),
];

const NOTIFICATIONS: &[(&str, &str)] = &[
    (
        "spec/notifications/openapi.yaml",
        "paths:\n  /notification: {$ref: call.yaml}\n",
    ),
    (
        "spec/notifications/call.yaml",
        "post: {requestBody: {content: {application/json: {schema: {$ref: Body.yaml}}}}}\n",
    ),
    (
        "spec/notifications/Body.yaml",
        "oneOf: [{$ref: MovedDTO.yaml}]
discriminator: {propertyName: kind, mapping: {MOVED: MovedDTO.yaml, SOLD: SoldDTO.yaml}}
",
    ),
    (
        "spec/notifications/MovedDTO.yaml",
        "required: [kind, droneId]
properties:
  kind: {type: string}
  droneId: {type: integer}
  state: {$ref: DroneStatusType.yaml}
",
    ),
    (
        "spec/notifications/SoldDTO.yaml",
        "properties: {price: {type: number}}\n",
    ),
    (
        "spec/notifications/DroneStatusType.yaml",
        "description: Other words\ntype: string\nenum: [LOST, FLYING]\n",
    ),
    (
        "spec/notifications/RotorDTO.yaml",
        "properties: {blades: {type: integer}}\n",
    ),
    (
        "sdk/codegen/overlay/notes/notifications.toml",
        "[MovedDTO]\n_ = 'It moved.'\nstate = 'The new one.'\n",
    ),
];

/// A project whose code has been generated once.
struct Project(TempDir);

impl Project {
    fn new() -> Self {
        Self(TempDir::new().unwrap()).with(FILES)
    }

    fn with(self, files: &[(&str, &str)]) -> Self {
        for (path, text) in files {
            let file = self.0.path().join(path);
            fs::create_dir_all(file.parent().unwrap()).unwrap();
            fs::write(file, text).unwrap();
        }
        self.generate(&[]).unwrap();
        self
    }

    fn edit(&self, name: &str, from: &str, to: &str) -> &Self {
        let (path, _) = FILES
            .iter()
            .chain(NOTIFICATIONS)
            .find(|(path, _)| path.ends_with(&format!("/{name}")))
            .unwrap();
        let file = self.0.path().join(path);
        let text = fs::read_to_string(&file).unwrap();
        assert!(text.contains(from), "{text}");
        fs::write(file, text.replacen(from, to, 1)).unwrap();
        self
    }

    /// Runs the generator. Both `Ok` and `Err` hold its stderr.
    fn generate(&self, flags: &[&str]) -> Result<String, String> {
        let mut command = Command::new(env!("CARGO_BIN_EXE_yandex-market-codegen"));
        let run = command
            .current_dir(self.0.path())
            .args(["spec", "--root", "."])
            .args(flags)
            .output()
            .unwrap();
        let stderr = String::from_utf8(run.stderr).unwrap();
        if run.status.success() {
            Ok(stderr)
        } else {
            Err(stderr)
        }
    }

    fn refusal(&self) -> String {
        self.generate(&[]).unwrap_err()
    }

    /// A generated file without its comments, on one line.
    fn code(&self, module: &str) -> String {
        let text = fs::read_to_string(self.0.path().join(format!("sdk/src/generated/{module}.rs")))
            .unwrap();
        assert!(!text.contains("Words of the spec"));
        text.lines()
            .map(str::trim)
            .filter(|line| !line.starts_with("//"))
            .collect::<Vec<_>>()
            .join(" ")
    }
}

#[track_caller]
fn assert_has(text: String, part: &str) {
    assert!(text.contains(part), "{text}");
}

#[test]
fn a_second_run_gives_the_same_bytes_and_a_change_is_noticed() {
    let project = Project::new();
    project.generate(&["--check"]).unwrap();
    assert_has(
        project.code("drones/get_drone"),
        r#"required { drone_id: DroneId = "droneId"; }"#,
    );

    project.edit("DroneStatusType.yaml", "FLYING", "CHARGING, FLYING");
    assert_has(
        project.generate(&["--check"]).unwrap_err(),
        "drone_status.rs",
    );
}

#[test]
fn a_new_value_passes_and_goes_last() {
    let project = Project::new();
    project
        .edit("DroneStatusType.yaml", "FLYING", "CHARGING, FLYING")
        .generate(&[])
        .unwrap();
    assert_has(
        project.code("models/drones/drone_status"),
        r#"Landed = "LANDED", Charging = "CHARGING","#,
    );
}

#[test]
fn a_new_field_passes_and_never_joins_the_constructor() {
    let project = Project::new();
    project.edit(
        "DroneDTO.yaml",
        "[name]\nproperties:",
        "[name, mass, state]\nproperties:\n  mass: {type: number}",
    );
    project.generate(&[]).unwrap();
    let expected = r#"required { name: String = "name"; } optional { rotor: Rotor = "rotor"; state: DroneStatus = "state"; mass: Decimal = "mass"; }"#;
    assert_has(project.code("models/drones/drone"), expected);
    project.generate(&["--check"]).unwrap();
}

#[test]
fn a_new_operation_passes_once_it_is_in_the_overlay() {
    let project = Project::new();
    let delete = "delete:
  operationId: deleteDrone
  x-auth-scopes: [all-methods]
  parameters: [{name: droneId, in: path, required: true, schema: {type: integer}}]
  responses: {'200': {description: Gone}}
get:";
    assert_has(
        project.edit("drone.yaml", "get:", delete).refusal(),
        "whether it is safe to repeat",
    );

    project.edit(
        "operations.toml",
        "getDrone",
        "deleteDrone = { safe = false, summary = 'Deletes one.' }\ngetDrone",
    );
    project.generate(&[]).unwrap();
    assert_has(project.code("drones/delete_drone"), "reply.nothing()");
}

#[test]
fn a_removal_or_a_new_type_is_refused_by_name_and_nothing_is_written() {
    for (file, from, to, expected) in [
        (
            "DroneDTO.yaml",
            "  rotor: {$ref: RotorDTO.yaml}\n",
            "",
            "`Drone.rotor` is removed",
        ),
        (
            "DroneDTO.yaml",
            "required: [name]\n",
            "",
            "`Drone.name` changes from a required String",
        ),
        (
            "RotorDTO.yaml",
            "number",
            "string",
            "`Rotor.speed` changes from Option<Decimal>",
        ),
        (
            "DroneStatusType.yaml",
            ", LANDED",
            "",
            "`DroneStatus::Landed` is removed",
        ),
        (
            "drone.yaml",
            "DroneDTO",
            "RotorDTO",
            "`GetDrone` changes its output",
        ),
        (
            "openapi.yaml",
            "\n  /v1/drones/{droneId}: {$ref: drone.yaml}",
            " {}",
            "`GetDrone` is removed",
        ),
        (
            "names.toml",
            "",
            "RotorDTO = 'Propeller'",
            "`Drone.rotor` changes",
        ),
    ] {
        let project = Project::new();
        let before = project.code("models/drones/drone");
        assert_has(project.edit(file, from, to).refusal(), expected);
        assert_eq!(project.code("models/drones/drone"), before);
    }
}

#[test]
fn a_kept_field_is_deprecated_and_keeps_its_type() {
    let project = Project::new();
    project.edit("DroneDTO.yaml", "  rotor: {$ref: RotorDTO.yaml}\n", "");
    project
        .edit("keep.toml", "", "'Drone.rotor' = 'no longer sent'")
        .generate(&[])
        .unwrap();
    assert_has(
        project.code("models/drones/drone"),
        r#"#[deprecated = "no longer sent"] rotor: Rotor"#,
    );
    assert_has(project.code("models/drones/rotor"), "speed: Decimal");
    project.generate(&["--check"]).unwrap();
}

#[test]
fn a_kept_operation_is_deprecated() {
    let project = Project::new();
    project.edit(
        "openapi.yaml",
        "\n  /v1/drones/{droneId}: {$ref: drone.yaml}",
        " {}",
    );
    project.edit("keep.toml", "", "GetDrone = 'shut down'");
    assert_has(project.refusal(), "operations.toml: `getDrone`");

    project
        .edit("operations.toml", "getDrone", "# ")
        .edit("ids.toml", "'*.droneId'", "")
        .generate(&[])
        .unwrap();
    assert_has(
        project.code("drones/get_drone"),
        r#"#[deprecated = "shut down"] pub struct GetDrone"#,
    );
    project.generate(&["--check"]).unwrap();
}

#[test]
fn an_unknown_construct_stops_it_with_the_file_and_the_reason() {
    for (schema, reason) in [
        ("{oneOf: []}", "unknown field `oneOf`"),
        (
            "{type: object, additionalProperties: true}",
            "unknown field `additionalProperties`",
        ),
        ("{type: object}", "without a file of its own"),
        ("{type: string, format: uuid}", "the format `uuid`"),
        ("{type: string, pattern: 'a+'}", "the pattern `a+`"),
        (
            "{type: array, items: {type: array, items: {type: string}}}",
            "a list of lists",
        ),
        ("{$ref: Nowhere.yaml}", "Nowhere.yaml"),
        ("{}", "it has no type"),
    ] {
        let refusal = Project::new()
            .edit("RotorDTO.yaml", "{type: number}", schema)
            .refusal();
        assert!(
            refusal.contains(reason) && refusal.contains("RotorDTO.yaml"),
            "{refusal}"
        );
    }
}

#[test]
fn new_and_changed_prose_is_listed_until_it_is_reviewed() {
    let project = Project::new();
    project.generate(&["--reviewed"]).unwrap();
    project.edit("DroneDTO.yaml", "Words of", "Words  of");
    assert!(!project.generate(&[]).unwrap().contains("description"));

    project.edit("DroneDTO.yaml", "the spec", "the spec on a lower limit");
    project.edit("RotorDTO.yaml", "number", "number, description: Fresh");
    for flags in [&[][..], &["--check"]] {
        let listed = project.generate(flags).unwrap();
        assert_has(listed.clone(), "changed description: DroneDTO.name");
        assert_has(listed, "new description: RotorDTO.speed");
    }
    project.generate(&["--reviewed"]).unwrap();
    assert!(!project.generate(&[]).unwrap().contains("description"));
}

#[test]
fn an_unknown_extension_is_listed_and_a_field_named_like_one_is_kept() {
    let project = Project::new();
    project.edit(
        "drone.yaml",
        "  operationId",
        "  x-cleanup: false\n  operationId",
    );
    project.edit(
        "RotorDTO.yaml",
        "speed: {",
        "x-axis: {type: number}, speed: {x-unit: rpm, ",
    );
    let listed = project.generate(&[]).unwrap();
    assert!(!listed.contains("unknown extension: x-axis"), "{listed}");
    assert_has(listed.clone(), "unknown extension: x-cleanup");
    assert_has(listed, "unknown extension: x-unit");
    assert_has(
        project.code("models/drones/rotor"),
        r#"x_axis: Decimal = "x-axis""#,
    );
}

#[test]
fn the_overlay_adds_a_value_until_the_spec_has_it() {
    let project = Project::new();
    project
        .edit("additions.toml", "", "values.DroneStatusType = ['LOST']\n")
        .generate(&[])
        .unwrap();
    assert_has(
        project.code("models/drones/drone_status"),
        r#"Lost = "LOST""#,
    );
    project.edit("DroneStatusType.yaml", "LANDED", "LANDED, LOST");
    assert_has(project.refusal(), "take it out of additions.toml");
}

#[test]
fn notes_reach_values_and_the_fields_of_their_type() {
    let project = Project::new();
    let notes = "[DroneStatusType]\n_ = 'Where it is. More.'\nLANDED = 'On the ground.'\n";
    project
        .edit("drones.toml", "", notes)
        .generate(&[])
        .unwrap();
    let docs = |name: &str| {
        fs::read_to_string(
            project
                .0
                .path()
                .join(format!("sdk/src/generated/models/drones/{name}.rs")),
        )
        .unwrap()
    };
    assert_has(docs("drone_status"), "/// On the ground.\n        Landed");
    assert_has(docs("drone"), "/// Where it is.\n            state:");
    assert_has(
        project.edit("drones.toml", "LANDED", "LANDDE").refusal(),
        "DroneStatusType.LANDDE",
    );
}

#[test]
fn notifications_share_ids_and_enums_with_the_api() {
    let project = Project::new().with(NOTIFICATIONS);
    assert_has(
        project.code("models/notifications/notification"),
        r#"pub enum Notification by "kind" { Moved(Moved) = "MOVED", Sold(Sold) = "SOLD", }"#,
    );
    assert_has(
        project.code("models/notifications/moved"),
        r#"required { drone_id: DroneId = "droneId"; } optional { state: DroneStatus = "state"; }"#,
    );
    assert_has(
        project.code("models/shared/drone_status"),
        r#"{ Flying = "FLYING", Landed = "LANDED", Lost = "LOST", }"#,
    );
    project.generate(&["--check"]).unwrap();
}

#[test]
fn a_change_to_the_notifications_that_breaks_users_or_is_not_understood_is_refused() {
    for (file, from, to, expected) in [
        (
            "Body.yaml",
            ", SOLD: SoldDTO.yaml",
            "",
            "`Notification.Sold` is removed",
        ),
        (
            "Body.yaml",
            "MOVED: MovedDTO.yaml, ",
            "",
            "MovedDTO is not in the discriminator's",
        ),
        (
            "MovedDTO.yaml",
            ", droneId]",
            "]",
            "`Moved.drone_id` changes",
        ),
        (
            "notifications/DroneStatusType.yaml",
            "LOST, ",
            "",
            "`DroneStatus::Lost` is removed",
        ),
        (
            "SoldDTO.yaml",
            "{type: number}",
            "{$ref: RotorDTO.yaml}",
            "each have a RotorDTO",
        ),
    ] {
        let project = Project::new().with(NOTIFICATIONS);
        assert_has(project.edit(file, from, to).refusal(), expected);
    }
}

#[test]
fn a_kept_notification_is_deprecated() {
    let project = Project::new().with(NOTIFICATIONS);
    project
        .edit("Body.yaml", ", SOLD: SoldDTO.yaml", "")
        .edit("keep.toml", "", "'Notification.Sold' = 'no longer sent'")
        .generate(&[])
        .unwrap();
    assert_has(
        project.code("models/notifications/notification"),
        r#"#[deprecated = "no longer sent"] Sold(Sold)"#,
    );
    project.generate(&["--check"]).unwrap();
}

#[test]
fn without_their_spec_the_notifications_and_their_review_stay_as_they_are() {
    let project = Project::new().with(NOTIFICATIONS);
    let review = || {
        project.generate(&["--reviewed"]).unwrap();
        fs::read_to_string(project.0.path().join("sdk/codegen/review.lock")).unwrap()
    };
    let before = review();
    assert_has(before.clone(), "\nnotifications/DroneStatusType ");
    assert!(!before.contains("\nDroneStatusType "), "{before}");

    fs::remove_dir_all(project.0.path().join("spec/notifications")).unwrap();
    project.generate(&["--check"]).unwrap();
    assert_eq!(review(), before);
}
