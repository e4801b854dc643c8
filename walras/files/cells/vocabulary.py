"""The words of headings, by what they speak of. They are one witness among several: `columns` has the cells' side.

Words are in lower case and without accents. A plural is listed only where it means something else than its singular.
"""

from typing import Literal, TypeAlias

Role: TypeAlias = Literal[
    "bidder",
    "seller",
    "name",
    "good",
    "price",
    "cost",
    "amount",
    "money",
    "quantity",
    "measure",
    "pieces",
    "side",
    "most",
    "least",
    "limit",
    "budget",
    "reserve",
    "supply",
    "total",
    "id",
    "time",
    "stamp",
    "trait",
    "label",
    "remark",
]

_WORDS: dict[Role, str] = {
    "bidder": """
        bidder buyer purchaser participant company firm organisation organization institution bank dealer trader
        broker investor importer customer client account entity party counterparty tenderer applicant candidate
        respondent responder member person people user username agent player team owner tenant resident roommate
        housemate flatmate guest student pupil reviewer referee worker employee staff volunteer nurse doctor teacher
        tutor driver operator airline advertiser shipper generator producer farmer grower who bieter kaufer firma
        unternehmen teilnehmer kunde mitarbeiter soumissionnaire encherisseur acheteur entreprise societe banque
        etudiant eleve postor licitante comprador empresa participante oferente estudiante alumno aluno offerente
        azienda bieder deelnemer bedrijf""",
    "seller": """
        seller supplier vendor contractor subcontractor carrier haulier provider lieferant fournisseur proveedor
        fornecedor fornitore leverancier""",
    "name": "name surname forename firstname lastname nickname nom prenom nombre apellido nome naam vorname nachname",
    "good": """
        good item product commodity article sku lot object asset room bedroom apartment flat desk office course class
        module seminar workshop elective project topic paper submission manuscript proposal shift slot timeslot
        session job task chore duty route lane seat security isin bond bill instrument contract licence license
        permit block band zone day hour period interval delivery maturity tenor auction option produkt artikel ware
        los zimmer kurs produit chambre cours producto lote produto prodotto lotto kavel property house plot parcel
        stall booth pitch space spot locker berth table venue site location position post placement internship role
        vacancy rotation ward thesis section lecture lab activity event ticket gift prize artwork painting book title
        vehicle car machine resource service package bundle category channel frequency keyword""",
    "price": """
        price value valuation worth wtp willingness pay score rating points utility px preis wert prix valeur precio
        valor preco prezzo valore prijs pris cena""",
    "cost": """
        cost rank ranking yield ytm rate interest spread margin discount ask asking quote quotation fee charge wage
        distance duration minutes km miles penalty preference pref priority choice kosten rang rendite zins cout
        rendement taux coste costo custo tasa taxa tasso""",
    "amount": """
        amount amt bid offer tender gebot angebot betrag offre montant mise oferta puja importe monto lance offerta
        importo bod bedrag""",
    "money": "cents pence dollars euros eur usd gbp chf bp bps pct percent premium tariff rent",
    "quantity": """
        quantity qty qnty quant weight volume vol units nominal notional menge anzahl stuckzahl volumen quantite
        cantidad unidades quantidade qtd qtde quantita aantal hoeveelheid antal ilosc""",
    "measure": """
        size count demand pcs stuck kg kilos kilograms tonnes tons mt lbs litres liters barrels bushels kw mw gw kwh
        mwh gwh""",
    "pieces": """
        lots shares pieces contracts seats tickets allowances permits hours bags boxes cases crates pallets face par""",
    "side": "side direction sens seite lado",
    "most": "max maximum most",
    "least": "min minimum least",
    "limit": "limit cap quota load workload",
    "budget": "budget afford funds credit balance wallet spend spending endowment deposit presupuesto orcamento",
    "reserve": "reserve",
    "supply": "supply capacity stock available inventory",
    "total": "total subtotal sum average avg mean cumulative allotted allocated accepted awarded filled won paid",
    "id": """
        id uid uuid identifier no nr num number index idx row serial seq sequence ref reference code key unnamed
        badge matriculation matrikel matricula roll nummer numero codigo""",
    "time": "date time datetime datum zeit fecha heure",
    "stamp": """
        timestamp submitted completion completed received created modified updated recorded zeitstempel horodateur
        horodatage temporal carimbo tijdstempel""",
    "trait": "age year grade gpa seniority semester salary income zip zipcode postcode postal",
    "label": """
        gender sex email mail phone telephone tel mobile contact address country department dept faculty major
        affiliation status currency""",
    "remark": "note comment remark description feedback reason bemerkung kommentar commentaire comentario",
}
ROLES: dict[str, Role] = {word: role for role, words in _WORDS.items() for word in words.split()}

_FILLERS = """
    a an the of for in at to by on and or is are do you your my our any other full first last given family middle
    preferred unit each order offered tendered requested required wanted desired demanded needed quoted proposed
    stated can group household purchase buy buying sell selling sale net gross monthly weekly annual yearly daily
    hourly start end e s de du del da la le des der unitaire unitario ihr dein votre su seu marca"""
FILLERS = frozenset(_FILLERS.split())
"""Words that leave a heading's meaning as it is."""

_SIDES = {
    "buy": "buy b buyer buying bid demand consumer load purchase kauf achat compra acquisto koop",
    "sell": "sell s seller selling ask offer supply producer generator sale verkauf vente venta venda vendita verkoop",
}
SIDES = {word: side for side, words in _SIDES.items() for word in words.split()}
"""The words in the cells of a book's side."""
