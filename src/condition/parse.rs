//! From sqlparser's tree to an [`Expression`].

use std::cmp::Ordering;
use std::sync::Arc;

use sqlparser::ast::{self, BinaryOperator, Expr, InTarget, UnaryOperator};
use sqlparser::parser::{Parser, ParserError};
use sqlparser::tokenizer::{Token, TokenWithSpan};

use super::like::{LetterCase, Pattern};
use super::tokens::{self, ConditionDialect, MAX_DEPTH};
use super::{Comparison, Expression, Operand};
use crate::columns::Value;
use crate::message::excerpt;

/// Within one pair of parentheses the parser descends through OR, AND, NOT and a comparison.
const PARSER_LEVELS: usize = 4 * (MAX_DEPTH + 1);
const MAX_MESSAGE_CHARACTERS: usize = 200;
const NOT_A_TEST: &str =
    "each test must compare a column or a value with another, like year >= 2000";
/// A level takes about 6 KiB of the stack, and over ten times that if sqlparser is not optimised.
/// So a condition of more tokens than this is parsed on a stack that is known to hold all levels.
const SHALLOW_TOKENS: usize = 16;
const PARSER_STACK_BYTES: usize = PARSER_LEVELS * (128 << 10);

pub(super) fn expression(tokens: Vec<TokenWithSpan>) -> Result<Expression, String> {
    if tokens.len() <= SHALLOW_TOKENS {
        return parse(tokens);
    }
    let thread = std::thread::Builder::new().stack_size(PARSER_STACK_BYTES);
    match thread.spawn(|| parse(tokens)) {
        Ok(parsing) => parsing.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
        Err(cause) => Err(format!("no thread can be started to parse it ({cause})")),
    }
}

fn parse(tokens: Vec<TokenWithSpan>) -> Result<Expression, String> {
    let mut parser = Parser::new(&ConditionDialect)
        .with_recursion_limit(PARSER_LEVELS)
        .with_tokens_with_locations(tokens);
    let tree = parser.parse_expr().map_err(|error| match error {
        ParserError::RecursionLimitExceeded => tokens::too_deep(),
        ParserError::ParserError(text) | ParserError::TokenizerError(text) => {
            text.replace("EOF", "the end").chars().take(MAX_MESSAGE_CHARACTERS).collect()
        }
    })?;
    match parser.peek_token().token {
        Token::EOF => convert(&tree),
        token => Err(format!(
            "{} is out of place; join tests with AND or OR, and put text in single quotes",
            tokens::quoted(&token)
        )),
    }
}

fn convert(tree: &Expr) -> Result<Expression, String> {
    Ok(match tree {
        Expr::Nested(inner) => convert(inner)?,
        Expr::BinaryOp { op: op @ BinaryOperator::And, .. } => Expression::And(chain(tree, op)?),
        Expr::BinaryOp { op: op @ BinaryOperator::Or, .. } => Expression::Or(chain(tree, op)?),
        Expr::BinaryOp { left, op, right } => {
            Expression::Compare(operand(left)?, comparison(op)?, operand(right)?)
        }
        Expr::UnaryOp { op: UnaryOperator::Not, expr } => not(convert(expr)?),
        Expr::IsNull(inner) => Expression::IsNull(operand(inner)?),
        Expr::IsNotNull(inner) => not(Expression::IsNull(operand(inner)?)),
        Expr::IsTrue(inner) => is_true(truth(inner)?),
        Expr::IsNotTrue(inner) => not(is_true(truth(inner)?)),
        Expr::IsFalse(inner) => is_true(not(truth(inner)?)),
        Expr::IsNotFalse(inner) => not(is_true(not(truth(inner)?))),
        Expr::In { expr, target: InTarget::List(list), negated, .. } => {
            not_if(*negated, in_list(operand(expr)?, list)?)
        }
        Expr::Between { expr, negated, low, high } => {
            let from = Expression::Compare(operand(expr)?, Comparison::AtLeast, operand(low)?);
            let to = Expression::Compare(operand(expr)?, Comparison::AtMost, operand(high)?);
            not_if(*negated, Expression::And(vec![from, to]))
        }
        Expr::Like { negated, expr, pattern, escape_char, .. } => {
            not_if(*negated, like(expr, pattern, escape_char.as_deref(), LetterCase::Matters)?)
        }
        Expr::ILike { negated, expr, pattern, escape_char, .. } => {
            not_if(*negated, like(expr, pattern, escape_char.as_deref(), LetterCase::Ignored)?)
        }
        _ => equals_true(operand(tree)?),
    })
}

/// What stands before `IS TRUE`. Only parentheses let it nest, so their limit holds for it too.
fn truth(tree: &Expr) -> Result<Expression, String> {
    match tree {
        Expr::Nested(_) | Expr::BinaryOp { .. } => convert(tree),
        _ => operand(tree).map(equals_true),
    }
}

fn equals_true(operand: Operand) -> Expression {
    Expression::Compare(operand, Comparison::Equal, Operand::Literal(Value::Bool(true)))
}

fn is_true(expression: Expression) -> Expression {
    Expression::IsTrue(Box::new(expression))
}

fn not(expression: Expression) -> Expression {
    Expression::Not(Box::new(expression))
}

fn not_if(is_negated: bool, expression: Expression) -> Expression {
    if is_negated { not(expression) } else { expression }
}

/// The terms of a run of one operator. Its tree leans left, as deep as the run is long.
fn chain(mut tree: &Expr, operator: &BinaryOperator) -> Result<Vec<Expression>, String> {
    let mut terms = Vec::new();
    while let Expr::BinaryOp { left, op, right } = tree
        && op == operator
    {
        terms.push(convert(right)?);
        tree = left;
    }
    terms.push(convert(tree)?);
    terms.reverse();
    Ok(terms)
}

fn comparison(operator: &BinaryOperator) -> Result<Comparison, String> {
    match operator {
        BinaryOperator::Eq => Ok(Comparison::Equal),
        BinaryOperator::NotEq => Ok(Comparison::NotEqual),
        BinaryOperator::Lt => Ok(Comparison::Less),
        BinaryOperator::LtEq => Ok(Comparison::AtMost),
        BinaryOperator::Gt => Ok(Comparison::Greater),
        BinaryOperator::GtEq => Ok(Comparison::AtLeast),
        _ => Err(NOT_A_TEST.to_owned()),
    }
}

fn in_list(subject: Operand, list: &[Expr]) -> Result<Expression, String> {
    let mut values = Vec::new();
    let mut has_null = false;
    for item in list {
        match operand(item)? {
            Operand::Literal(value) => values.push(value),
            Operand::Null => has_null = true,
            Operand::Column(name) => {
                let name = excerpt(&name);
                return Err(format!("IN lists values; if {name} is text, put it in single quotes"));
            }
        }
    }
    if values.windows(2).any(|pair| pair[0].as_ref().compare(pair[1].as_ref()).is_none()) {
        return Err("the values of an IN must be of one type".to_owned());
    }
    values.sort_by(|a, b| a.as_ref().compare(b.as_ref()).unwrap_or(Ordering::Equal));
    let listed = Expression::In(subject, values.into());
    // Beside a null, a value that is not listed is not known to be missing.
    Ok(if has_null { Expression::Or(vec![listed, equals_true(Operand::Null)]) } else { listed })
}

fn like(
    subject: &Expr,
    pattern: &Expr,
    escape: Option<&Expr>,
    case: LetterCase,
) -> Result<Expression, String> {
    let pattern = match operand(pattern)? {
        Operand::Literal(Value::Text(pattern)) => pattern,
        Operand::Null => return Ok(equals_true(Operand::Null)),
        _ => return Err("LIKE takes a pattern in single quotes, like 'Lutra%'".to_owned()),
    };
    let escape = match escape.map(operand).transpose()? {
        None => None,
        Some(Operand::Literal(Value::Text(text))) if text.chars().count() == 1 => {
            text.chars().next()
        }
        Some(_) => return Err("ESCAPE takes one character in single quotes".to_owned()),
    };
    Ok(Expression::Like(operand(subject)?, Arc::new(Pattern::new(&pattern, escape, case)?)))
}

fn operand(tree: &Expr) -> Result<Operand, String> {
    match tree {
        Expr::Nested(inner) => operand(inner),
        Expr::Identifier(name) => Ok(Operand::Column(name.value.clone())),
        Expr::Value(literal) => match &literal.value {
            ast::Value::Number(digits, _) => number(digits),
            ast::Value::SingleQuotedString(text) => Ok(Operand::Literal(text.as_str().into())),
            ast::Value::Boolean(truth) => Ok(Operand::Literal(Value::Bool(*truth))),
            ast::Value::Null => Ok(Operand::Null),
            _ => Err(NOT_A_TEST.to_owned()),
        },
        Expr::UnaryOp { op: sign @ (UnaryOperator::Minus | UnaryOperator::Plus), expr } => {
            if let Expr::Value(literal) = &**expr
                && let ast::Value::Number(digits, _) = &literal.value
            {
                return number(&format!("{sign}{digits}"));
            }
            Err(format!("a {sign} can stand only before a number"))
        }
        _ => Err(NOT_A_TEST.to_owned()),
    }
}

fn number(text: &str) -> Result<Operand, String> {
    let value = text.parse().map(Value::Int).or_else(|_| text.parse().map(Value::Float));
    value.map(Operand::Literal).map_err(|_| format!("{:?} is no number", excerpt(text)))
}
