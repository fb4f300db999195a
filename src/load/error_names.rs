//! Tells by the words in a column's name whether it holds the error of a position.
//!
//! A name is cut at punctuation, digits and changes of case, and each part into words that are run
//! together, so `errHalfMaj`, `pos_err` and `locprecnm` are all understood.

/// How well a name fits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Likeness {
    None,
    /// It names an error, and does not say of what.
    Possible,
    /// Every word in it speaks of a position's error.
    Strong,
}

#[derive(Clone, Copy, PartialEq)]
enum NameWord {
    /// It means an error wherever it stands.
    Error,
    /// It means an error unless it stands beside an unknown word, like `acc` in `acc_number`.
    Abbreviation,
    /// It means an error only beside a word for a position, like `se` in `se_x`.
    Hint,
    Position,
    /// A unit or an adjective.
    Neutral,
    /// Something that is measured, and is no position.
    OtherQuantity,
    Unknown,
}

#[rustfmt::skip]
const VOCABULARY: [(NameWord, &[&str]); 6] = [
    (NameWord::Error, &[
        "error", "errors", "err", "uncertainty", "uncertainties", "uncert", "accuracy", "precision",
        "sigma", "semi", "smaj", "smin", "hdop", "pdop", "gdop", "crlb", "cep", "ehpe",
    ]),
    (NameWord::Abbreviation, &[
        "acc", "unc", "sd", "std", "stdev", "stddev", "stderr", "deviation", "dop", "epe", "eph",
        "radius", "rmse", "maj", "ellipse",
    ]),
    (NameWord::Hint, &[
        "se", "lp", "prec", "sig", "rms", "var", "variance", "cov", "major", "minor", "dev",
    ]),
    (NameWord::Position, &[
        "x", "y", "z", "pos", "position", "positional", "loc", "location", "localization",
        "localisation", "horizontal", "horiz", "hor", "lateral", "axial", "coord", "coords",
        "coordinate", "coordinates", "lon", "long", "lng", "longitude", "lat", "latitude", "ra",
        "dec", "de", "east", "north", "easting", "northing", "gps", "gnss", "argos", "fix", "axis",
        "ax", "spatial", "geo",
    ]),
    (NameWord::Neutral, &[
        "h", "j", "m", "km", "nm", "um", "cm", "mm", "ft", "px", "pix", "pixel", "pixels", "mas",
        "arcsec", "deg", "in", "meter", "meters", "metre", "metres", "half", "min", "icrs",
        "estimate", "estimated", "est", "public", "standard", "ee", "of",
    ]),
    (NameWord::OtherQuantity, &[
        "depth", "mag", "magnitude", "flux", "elevation", "altitude", "alt", "height", "vertical",
        "parallax", "plx", "pm", "velocity", "vel", "rv", "speed", "heading", "bearing", "time",
        "date", "temperature", "temp", "intensity", "photon", "photons", "bkg", "background",
        "mass", "redshift", "code", "message", "flag", "count", "rate", "type",
    ]),
];

/// Longer parts are not searched for words that are run together.
const MAX_PART_BYTES: usize = 32;

pub(super) fn likeness(name: &str) -> Likeness {
    let parts = parts(name);
    let mut words = Vec::new();
    for (index, part) in parts.iter().enumerate() {
        // Astronomers' catalogues put `e_` before the name of what has the error.
        if index == 0 && part == "e" {
            words.push(NameWord::Hint);
        } else if part.len() > MAX_PART_BYTES || !split_into_words(part, &mut words) {
            words.push(NameWord::Unknown);
        }
    }
    let has = |word| words.contains(&word);
    let names_an_error = has(NameWord::Error)
        || has(NameWord::Abbreviation)
        || (has(NameWord::Hint) && has(NameWord::Position));
    if has(NameWord::OtherQuantity) || !names_an_error {
        Likeness::None
    } else if !has(NameWord::Unknown) {
        Likeness::Strong
    } else if has(NameWord::Error) {
        Likeness::Possible
    } else {
        Likeness::None
    }
}

/// The runs of letters in a name, in lower case. A capital after a small letter starts a new one.
pub(super) fn parts(name: &str) -> Vec<String> {
    let mut parts = vec![String::new()];
    let mut follows_small_letter = false;
    for letter in name.chars() {
        if !letter.is_alphabetic() || (follows_small_letter && letter.is_uppercase()) {
            parts.push(String::new());
        }
        if let Some(part) = parts.last_mut().filter(|_| letter.is_alphabetic()) {
            part.extend(letter.to_lowercase());
        }
        follows_small_letter = letter.is_lowercase();
    }
    parts.retain(|part| !part.is_empty());
    parts
}

/// Appends the known words that make up all of `part`, if there are such.
fn split_into_words(part: &str, words: &mut Vec<NameWord>) -> bool {
    // For each length, the words of the part's start of that length.
    let mut readings: Vec<Option<Vec<NameWord>>> = vec![None; part.len() + 1];
    readings[0] = Some(Vec::new());
    for start in 0..part.len() {
        let Some(before) = readings[start].clone() else { continue };
        for (word, spellings) in VOCABULARY {
            // After a hint, one letter is too little to go by: `sex` is no `se` of `x`.
            let is_too_short = |spelling: &str| part[..start] == *"se" && spelling.len() == 1;
            for spelling in spellings {
                if part[start..].starts_with(spelling) && !is_too_short(spelling) {
                    readings[start + spelling.len()]
                        .get_or_insert_with(|| [&before[..], &[word]].concat());
                }
            }
        }
    }
    let Some(reading) = readings.pop().flatten() else { return false };
    words.extend(reading);
    true
}

#[cfg(test)]
mod tests {
    use super::*;

    #[track_caller]
    fn assert_all(names: &str, expected: Likeness) {
        for name in names.split(',') {
            assert_eq!(likeness(name), expected, "{name}");
        }
    }

    #[test]
    fn names_are_judged_by_their_words() {
        assert_all(
            "smajax,pos_err,SDx,lpx,acc,e_RAJ2000,e_DE_ICRS,uncertainty_z [nm],errHalfMaj,hdop,\
             argos_semi_major,locprecnm,hAcc,x.se,xerr,sigra,CEP95,radius_km,horizontalAccuracy,eeMaj,\
             coordinateUncertaintyInMeters,var_x,Sigma X (nm)",
            Likeness::Strong,
        );
        assert_all("eobs:horizontal-accuracy-estimate,Fehler error,gt_err", Likeness::Possible);
        assert_all(
            "sex,season,access,acc_number,prec,rms,e_Gmag,magError,pmra_error,depthError,error_code,\
             species,terrain,sign,side,e,x,dec,major,bkgstd [photon],größe,deco,seminar,",
            Likeness::None,
        );
    }
}
