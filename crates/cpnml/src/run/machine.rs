//! The interpreter loop. ML calls never use the Rust stack, and a tail call reuses its frame.

use super::code::{Function, Op};
use super::{Context, EvalError, EvalResult};
use crate::error::{Result, Span};
use crate::limits;
use crate::value::{Fields, FunctionId, Header, Repr, VALUE_BYTES, Value};

/// After an evaluation the stacks keep room for this many entries, and give back the rest.
const RETAINED_ENTRIES: usize = 4096;

#[derive(Default)]
pub struct Machine {
    stack: Vec<Value>,
    callers: Vec<Frame>,
    handlers: Vec<Handler>,
    /// Where the exception now being handled was raised.
    raised_at: Option<Span>,
    is_reraising: bool,
}

#[derive(Clone, Copy)]
struct Frame {
    function: FunctionId,
    next: u32,
    base: u32,
    /// The model's call that led here, to which an error in library code is attributed.
    call_site: Span,
}

impl Frame {
    /// Returns the place in the model of the instruction being run.
    #[inline]
    fn source_span(&self, code: &Function) -> Span {
        let span = code.spans[(self.next as usize).saturating_sub(1)];
        if span.is_library() {
            self.call_site
        } else {
            span
        }
    }
}

struct Handler {
    frame: Frame,
    callers: usize,
    stack: usize,
}

impl Machine {
    /// Runs a function without parameters. `variables` holds the CPN variables by index.
    pub fn run(
        &mut self,
        context: &mut Context,
        function: FunctionId,
        variables: &[Option<Value>],
        span: Span,
    ) -> Result<Value> {
        let result = self.finish(context, function, variables, span);
        self.stack.clear();
        self.callers.clear();
        self.handlers.clear();
        self.stack.shrink_to(RETAINED_ENTRIES);
        self.callers.shrink_to(RETAINED_ENTRIES);
        self.handlers.shrink_to(RETAINED_ENTRIES);
        result.map_err(|(fault, span)| fault.at(span))
    }

    pub fn apply(
        mut self,
        context: &mut Context,
        function: &Value,
        argument: &Value,
    ) -> EvalResult {
        self.stack.extend([function.clone(), argument.clone()]);
        let Some(function) = self.gather_arguments(context)? else {
            return Ok(self.pop());
        };
        let result = self.finish(context, function, &[], Span::LIBRARY);
        result.map_err(|(fault, span)| match fault {
            EvalError::Raise(_) => fault,
            EvalError::Abort(_) => fault.at(span).into(),
        })
    }

    /// Runs a function whose parameters are on the stack, passing exceptions to their handlers.
    fn finish(
        &mut self,
        context: &mut Context,
        function: FunctionId,
        variables: &[Option<Value>],
        call_site: Span,
    ) -> std::result::Result<Value, (EvalError, Span)> {
        let slots = context.tables.function(function).slots;
        self.stack.resize(slots as usize, Value::UNIT);
        let mut frame = Frame {
            function,
            next: 0,
            base: 0,
            call_site,
        };
        loop {
            let outcome = match context.partial {
                None => self.execute::<false>(context, &mut frame, variables),
                Some(_) => self.execute::<true>(context, &mut frame, variables),
            };
            let fault = match outcome {
                Ok(value) => return Ok(value),
                Err(fault) => fault,
            };
            let earlier = self
                .raised_at
                .filter(|_| std::mem::take(&mut self.is_reraising));
            let source_span = earlier
                .unwrap_or_else(|| frame.source_span(context.tables.function(frame.function)));
            match (fault, self.handlers.pop()) {
                (EvalError::Raise(exception), Some(handler)) => {
                    self.raised_at = Some(source_span);
                    self.callers.truncate(handler.callers);
                    self.stack.truncate(handler.stack);
                    self.stack.push(exception);
                    frame = handler.frame;
                    context.steps -= 20;
                }
                (fault, _) => return Err((fault, source_span)),
            }
        }
    }

    #[inline]
    fn pop(&mut self) -> Value {
        self.stack
            .pop()
            .expect("compiled code pops only what it pushed")
    }

    /// The checks for unknown inputs are compiled only if `IS_PARTIAL` is true.
    fn execute<const IS_PARTIAL: bool>(
        &mut self,
        context: &mut Context,
        frame: &mut Frame,
        variables: &[Option<Value>],
    ) -> EvalResult {
        let tables = context.tables;
        let mut code = tables.function(frame.function);
        loop {
            let op = &code.ops[frame.next as usize];
            let base = frame.base as usize;
            frame.next += 1;
            context.steps -= 1;
            let value = match op {
                Op::Constant(value) => value.clone(),
                Op::Slot(slot) => self.stack[base + *slot as usize].clone(),
                Op::Captured(index) => self.stack[base + code.parameters as usize]
                    .field(*index as usize)
                    .clone(),
                Op::Variable(index) if IS_PARTIAL && let Some(partial) = &mut context.partial => {
                    partial.variable(*index as usize)?
                }
                Op::Variable(index) => variables[*index as usize].clone().unwrap_or_default(),
                Op::Store(slot) => {
                    self.stack[base + *slot as usize] = self.pop();
                    continue;
                }
                Op::Pop => {
                    self.pop();
                    continue;
                }
                Op::Field(position) => self.pop().field(*position as usize).clone(),
                Op::Spread => {
                    let tuple = self.pop();
                    self.stack.extend_from_slice(tuple.fields());
                    continue;
                }
                Op::Build(build, count) => {
                    let count = *count as usize;
                    if IS_PARTIAL && let Some(partial) = &mut context.partial {
                        partial.check_build(build, &self.stack[self.stack.len() - count..])?;
                    }
                    context.allocate(1, build.bytes(count))?;
                    build.apply(self.stack.drain(self.stack.len() - count..))
                }
                Op::Primitive(primitive, count) => {
                    let first = self.stack.len() - *count as usize;
                    let operands = &self.stack[first..];
                    let result = if IS_PARTIAL
                        && let Some(partial) = &mut context.partial
                        && let Some(result) = partial.intercept(primitive, operands)?
                    {
                        result
                    } else {
                        (primitive.run)(context, operands)?
                    };
                    self.stack.truncate(first);
                    self.stack.push(result);
                    context.check(&self.stack)?;
                    continue;
                }
                Op::Call { function, tail } => {
                    code = self.enter(context, frame, code, *function, *tail)?;
                    continue;
                }
                // A tail application is followed by `Return`, for when it only gathers an argument.
                Op::Apply { tail } => {
                    if let Some(function) = self.gather_arguments(context)? {
                        code = self.enter(context, frame, code, function, *tail)?;
                    }
                    continue;
                }
                Op::Return => {
                    let result = self.pop();
                    self.stack.truncate(base);
                    let Some(caller) = self.callers.pop() else {
                        return Ok(result);
                    };
                    *frame = caller;
                    code = tables.function(frame.function);
                    self.stack.push(result);
                    context.check(&self.stack)?;
                    continue;
                }
                Op::Jump(target) => {
                    context.check(&self.stack)?;
                    frame.next = *target;
                    continue;
                }
                Op::JumpUnless(target) => {
                    if !self.pop().as_bool() {
                        frame.next = *target;
                    }
                    continue;
                }
                Op::Match {
                    slot,
                    matcher,
                    otherwise,
                } => {
                    let slots = &mut self.stack[base..];
                    if IS_PARTIAL
                        && let Some(partial) = &mut context.partial
                        && let Some(matched) =
                            partial.intercept_match(matcher, &slots[*slot as usize])?
                    {
                        frame.next = if matched { frame.next } else { *otherwise };
                        continue;
                    }
                    let subject = std::mem::take(&mut slots[*slot as usize]);
                    let matched = matcher.matches(&subject, slots, &mut context.steps);
                    slots[*slot as usize] = subject;
                    if !matched? {
                        frame.next = *otherwise;
                    }
                    continue;
                }
                Op::Try(target) => {
                    if self.handlers.len() >= limits::CALL_DEPTH {
                        return Err(too_deep());
                    }
                    self.handlers.push(Handler {
                        frame: Frame {
                            next: *target,
                            ..*frame
                        },
                        callers: self.callers.len(),
                        stack: self.stack.len(),
                    });
                    continue;
                }
                Op::EndTry => {
                    self.handlers.pop();
                    continue;
                }
                Op::Raise | Op::Reraise => {
                    self.is_reraising = matches!(op, Op::Reraise);
                    return Err(EvalError::Raise(self.pop()));
                }
                Op::Fail(error) => return Err((**error).clone().into()),
            };
            self.stack.push(value);
        }
    }

    /// Takes a function value and an argument. If that was its last one, leaves its parameters and
    /// environment and returns the function to enter; otherwise leaves a closure.
    fn gather_arguments(&mut self, context: &mut Context) -> EvalResult<Option<FunctionId>> {
        let (argument, callee) = (self.pop(), self.pop());
        let (function, given) = callee.as_function().ok_or(super::BuiltinException::Match)?;
        let shape = &context.tables.function(function).shape;
        let first = self.stack.len();
        self.stack
            .extend_from_slice(callee.fields().get(1..).unwrap_or_default());
        if shape[given] == 1 {
            self.stack.push(argument);
        } else {
            self.stack.extend_from_slice(argument.fields());
        }
        let environment = callee.field(0).clone();
        if given + 1 == shape.len() {
            self.stack.push(environment);
            return Ok(Some(function));
        }
        self.stack.insert(first, environment);
        let header = Header {
            number: function as u32,
            given: given as u32 + 1,
        };
        let held = Fields::new(header, self.stack.drain(first..));
        context.allocate(held.len() + 1, VALUE_BYTES)?;
        self.stack.push(Value(Repr::Closure(held)));
        Ok(None)
    }

    #[inline]
    fn enter<'a>(
        &mut self,
        context: &mut Context<'a>,
        frame: &mut Frame,
        caller: &Function,
        function: FunctionId,
        tail: bool,
    ) -> EvalResult<&'a Function> {
        let callee = context.tables.function(function);
        context.steps -= i64::from(callee.slots);
        context.check(&self.stack)?;
        let mut base = self.stack.len() - callee.parameters as usize - 1;
        if tail {
            self.stack.drain(frame.base as usize..base);
            base = frame.base as usize;
        } else if self.callers.len() >= limits::CALL_DEPTH {
            return Err(too_deep());
        } else if base > limits::MEMORY_BYTES / VALUE_BYTES {
            return Err(Context::out_of_memory());
        } else {
            self.callers.push(*frame);
        }
        self.stack
            .resize_with(base + callee.slots as usize, Value::default);
        *frame = Frame {
            function,
            next: 0,
            base: base as u32,
            call_site: frame.source_span(caller),
        };
        Ok(callee)
    }
}

fn too_deep() -> EvalError {
    EvalError::limit(format!(
        "this recursion is more than {} calls deep",
        limits::CALL_DEPTH
    ))
}
