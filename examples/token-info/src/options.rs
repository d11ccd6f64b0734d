use lexopt::Arg::{Long, Short};
use lexopt::ValueExt;
use program_common::{Connection, Failure, find_operation};
use yandex_market::OperationInfo;

#[derive(Default)]
pub struct Options {
    pub help: bool,
    pub version: bool,
    pub demo: bool,
    pub json: bool,
    pub operations: bool,
    pub needed: Vec<&'static OperationInfo>,
    pub connection: Connection,
}

pub fn help() -> String {
    format!(
        "Tells what a Yandex Market Api-Key is and what it may do.

Usage: token-info [OPTIONS]

Options:
  --demo               Ask a mock server on this computer, with a fake key
  --json               Print JSON
  --operations         Print the ids of the operations that the key allows, one a line
  --need ID[,ID...]    Fail unless the key allows these operations
{}

Exit codes: 0 success, 1 the call failed, 2 bad usage or input, 3 a needed operation is refused",
        Connection::HELP
    )
}

impl Options {
    pub fn parse() -> Result<Self, Failure> {
        let mut options = Self::default();
        let mut arguments = lexopt::Parser::from_env();
        while let Some(argument) = arguments.next()? {
            match argument {
                Long("help") | Short('h') => options.help = true,
                Long("version") | Short('V') => options.version = true,
                Long("demo") => options.demo = true,
                Long("json") => options.json = true,
                Long("operations") => options.operations = true,
                Long("need") => options.need(&arguments.value()?.string()?)?,
                Long(flag) => options
                    .connection
                    .take_flag(&String::from(flag), &mut arguments)?,
                other => return Err(other.unexpected().into()),
            }
        }
        if options.demo && options.connection.key_file.is_some() {
            return Err(Failure::usage(
                "--demo uses a fake key, so it takes no --key-file",
            ));
        }
        Ok(options)
    }

    fn need(&mut self, list: &str) -> Result<(), Failure> {
        let mut ids = list
            .split(',')
            .map(str::trim)
            .filter(|id| !id.is_empty())
            .peekable();
        // An empty list is an error. Otherwise `--need "$IDS"` would succeed when `IDS` is not set.
        ids.peek()
            .ok_or_else(|| Failure::usage("--need takes at least one operation id"))?;
        for id in ids {
            let operation = find_operation(id)?;
            if !self.needed.contains(&operation) {
                self.needed.push(operation);
            }
        }
        Ok(())
    }
}
