/** Text that suits the name of a field. Addresses are in the domains and ranges that are reserved for examples. */
import type { Dice } from "../dice.ts"

const list = (text: string): ReadonlyArray<string> => text.split(" ")

const givenNames = list(
  "Amara Ben Carmen Dev Elena Farid Grace Hugo Imani Jonas Keiko Liam Mei Noor Omar Priya Rosa Sven"
)
const familyNames = list(
  "Adams Berg Chen Diaz Evans Fischer Garcia Haddad Ito Jensen Kim Lopez Moreau Novak Okafor Patel"
)
const adjectives = list(
  "amber bright calm early golden hidden little northern open quiet rapid silver simple wild young"
)
const nouns = list(
  "bridge canyon compass forest garden harbor island journey lantern market meadow orchard river valley"
)
const verbs = list("crosses faces follows joins passes reaches shelters surrounds")
const cities = list("Lisbon Nairobi Osaka Oslo Toronto Lima Melbourne Krakow Lyon Pune")
const countries = list("Portugal Kenya Japan Norway Canada Peru Australia Poland France India")

/** Text with its first letter in upper case. */
export const capitalized = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1)

const digits = (dice: Dice, count: number): string => Array.from({ length: count }, () => dice.below(10)).join("")
const hex = (dice: Dice, count: number): string =>
  Array.from({ length: count }, () => dice.below(16).toString(16)).join("")
const phrase = (dice: Dice): string => `${dice.pick(adjectives)} ${dice.pick(nouns)}`
const title = (dice: Dice): string => phrase(dice).split(" ").map(capitalized).join(" ")
const slug = (dice: Dice): string => phrase(dice).replace(" ", "-")
const person = (dice: Dice): string => `${dice.pick(givenNames)} ${dice.pick(familyNames)}`
const login = (dice: Dice, separator: string): string => person(dice).toLowerCase().replace(" ", separator)

/** One sentence. */
export const sentence = (dice: Dice): string => `The ${phrase(dice)} ${dice.pick(verbs)} the ${phrase(dice)}.`

/** A version 4 UUID. */
export const uuid = (dice: Dice): string =>
  `${hex(dice, 8)}-${hex(dice, 4)}-4${hex(dice, 3)}-${dice.pick(list("8 9 a b"))}${hex(dice, 3)}-${hex(dice, 12)}`

type Maker = (dice: Dice, serial: string) => string

const numbered =
  (make: (dice: Dice) => string, separator = " "): Maker =>
  (dice, serial) =>
    serial === "" ? make(dice) : `${make(dice)}${separator}${serial}`

const oneOf = (choices: ReadonlyArray<string>): Maker => numbered((dice) => dice.pick(choices))

const people =
  "user|author|person|customer|employee|member|owner|contact|student|writer|artist|account|profile|full|display"

// The first that matches the end of `model_field` wins.
const makers: ReadonlyArray<readonly [RegExp, Maker]> = (
  [
    ["e?mail(_address)?", (dice, serial) => `${login(dice, ".")}${serial}@example.com`],
    ["(first|given|middle)_?name", oneOf(givenNames)],
    ["(last|family|sur)_?name", oneOf(familyNames)],
    ["username|login|handle|nickname", numbered((dice) => login(dice, "_"), "")],
    [`(${people})_name|author`, numbered(person)],
    ["company(_name)?|organi[sz]ation(_name)?", numbered((dice) => `${title(dice)} Ltd`)],
    ["url|uri|link|website|homepage|avatar", numbered((dice) => `https://example.com/${slug(dice)}`, "-")],
    ["slug|key|tag", numbered(slug, "-")],
    ["phone(_number)?|mobile|fax", (dice, serial) => `+1${200 + dice.below(800)}55501${digits(dice, 2)}${serial}`],
    ["ip(_address)?", (dice) => `192.0.2.${1 + dice.below(254)}`],
    ["address|street", numbered((dice) => `${1 + dice.below(200)} ${capitalized(dice.pick(nouns))} Street`)],
    ["city(_name)?|town", oneOf(cities)],
    ["country(_name)?", oneOf(countries)],
    ["country_code", oneOf(list("PT KE JP NO CA PE AU PL FR IN"))],
    ["currency(_code)?", oneOf(list("EUR USD JPY GBP CAD INR"))],
    ["locale|language", oneOf(list("en de es fr ja pt"))],
    ["time_?zone", oneOf(list("UTC Europe/Lisbon Asia/Tokyo America/Toronto"))],
    ["zip(_?code)?|post(al)?_?code", (dice) => digits(dice, 5)],
    ["colou?r", (dice) => `#${hex(dice, 6)}`],
    ["password|hash|token|secret|digest", (dice) => hex(dice, 32)],
    ["uuid|guid", uuid],
    ["id|code|sku|number|reference", (dice) => `${dice.pick(nouns).slice(0, 3).toUpperCase()}-${digits(dice, 6)}`],
    [
      "body|text|content|description|summary|bio|comment|message|notes?",
      numbered((dice) => `${sentence(dice)} ${sentence(dice)}`)
    ],
    ["name|title|subject|label|headline", numbered(title)]
  ] satisfies Array<[string, Maker]>
).map(([ending, make]) => [new RegExp(`_(?:${ending})$`), make])

/** Text for a name such as `_author_first_name`. A `serial` that is not empty sets it apart from others like it. */
export const textFor = (name: string, dice: Dice, serial: string): string =>
  (makers.find(([pattern]) => pattern.test(name))?.[1] ?? numbered(phrase))(dice, serial)
