use super::*;

pub struct Custom<F>(pub F);

impl<F: Fn(&mut RequestWriter<'_>) -> Result<(), Error>> Operation for Custom<F> {
    type Output = ();
    const INFO: &'static OperationInfo =
        &OperationInfo::new("custom", Method::Post, "/v1/{id}/end");

    fn write(&self, request: &mut RequestWriter<'_>) -> Result<(), Error> {
        self.0(request)
    }

    fn read(reply: ReplyReader<'_>) -> Result<(), Error> {
        reply.status()
    }
}

pub fn encode(
    write: impl Fn(&mut RequestWriter<'_>) -> Result<(), Error>,
) -> Result<Request, Error> {
    protocol().encode(&Custom(write))
}

#[test]
fn values_are_percent_encoded_and_lists_keep_their_commas() {
    let request = encode(|request| {
        request.query("a", "1,2&b=+я");
        request.query_list("ids", [1, 2]);
        request.path("id", "{id}/?#%")
    });
    let target = "/v1/%7Bid%7D%2F%3F%23%25/end?a=1%2C2%26b%3D%2B%D1%8F&ids=1,2";
    assert_eq!(request.unwrap().path_and_query(), target);
}

#[test]
fn a_path_value_cannot_vanish_or_climb() {
    for value in ["", ".", ".."] {
        assert_eq!(
            encode(|request| request.path("id", value))
                .unwrap_err()
                .path(),
            Some("id")
        );
    }
    assert!(
        encode(|_| Ok(()))
            .unwrap_err()
            .to_string()
            .contains("/v1/{id}/end is incomplete")
    );
}

#[test]
fn the_body_limit_is_512_kb_unless_checks_are_off() {
    let of_size = |size: usize| {
        Custom(move |request: &mut RequestWriter<'_>| {
            request.path("id", 1)?;
            request.json(&"a".repeat(size - 2))
        })
    };
    assert!(protocol().encode(&of_size(524_288)).is_ok());
    let error = protocol().encode(&of_size(524_289)).unwrap_err();
    assert!(
        error
            .to_string()
            .contains("524289 bytes, and the limit is 512 KB"),
        "{error}"
    );
    assert!(
        protocol()
            .without_limit_checks()
            .encode(&of_size(524_289))
            .is_ok()
    );
}

fn upload(file: Upload) -> Result<Request, Error> {
    encode(|request| {
        request.path("id", 1)?;
        request.upload("file", &file)
    })
}

#[test]
fn an_upload_keeps_its_name_and_bytes() {
    let request = upload(Upload::new("Чек \"1\"\\.png", *b"\r\n--x")).unwrap();
    let boundary = request
        .header("content-type")
        .unwrap()
        .split_once("; boundary=")
        .unwrap()
        .1;
    let form = format!(
        "--{boundary}\r\nContent-Disposition: form-data; name=\"file\"; \
         filename=\"Чек \\\"1\\\"\\\\.png\"\r\nContent-Type: image/png\r\n\r\n\r\n--x\r\n--{boundary}--\r\n"
    );
    assert_eq!(String::from_utf8_lossy(request.body()), form);
}

#[test]
fn an_upload_cannot_add_a_header_or_pass_5_mb() {
    for file in [
        Upload::new("a\r\nX: 1", []),
        Upload::new("", []),
        Upload::new("a", []).content_type("x\nX: 1"),
        Upload::new("a", vec![0; (5 << 20) + 1]),
    ] {
        assert_eq!(upload(file).unwrap_err().kind(), ErrorKind::InvalidRequest);
    }
}
